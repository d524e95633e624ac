// Which parts of a request may say who is asking. An upstream can take any header for a key.
import type { IncomingHttpHeaders } from 'node:http';

/** These choose a form of the content. */
const NEGOTIATING = /^(accept(-\w+)?|user-agent|sec-ch-.*|dpr|width|viewport-width|save-data)$/;
/** What browsers, players and proxies add by themselves. */
const ROUTINE = new RegExp(
  `^(${`cache-control pragma origin referer via te dnt priority purpose upgrade-insecure-requests sec-fetch-.* sec-gpc
  sec-purpose icy-metadata cmcd-.* x-playback-session-id x-requested-with x-request-id traceparent tracestate
  content-type forwarded x-forwarded-(for|host|port|proto) x-real-ip`.replace(/\s+/g, '|')})$`,
);
const SECRET_WORD = /auth|key|token|secret|pass|pwd|sess|sig|credential|jwt|bearer|hmac|ticket/i;
const SECRET_PARAMETER = /^(code|sid|otp|pin|hash|md5|policy|hdnt[sl])$/i;
/** Too long for a number, a version or a word. */
const OPAQUE = /[^&;=]{16}/;

const isNegotiating = (header: string): boolean => NEGOTIATING.test(header);

const mayIdentify = (header: string): boolean => !isNegotiating(header) && !ROUTINE.test(header);

/** Authorization, or a header that stands in for it, such as X-Api-Key. */
export const isKey = (header: string): boolean => mayIdentify(header) && SECRET_WORD.test(header);

/** A key, a cookie, or any header whose meaning we do not know. */
export const hasCredentials = (headers: IncomingHttpHeaders): boolean =>
  Object.keys(headers).some(mayIdentify);

export const isSecretHeader = (header: string, value: string): boolean =>
  !isNegotiating(header) && (SECRET_WORD.test(header) || header === 'referer' || OPAQUE.test(value));

export const isSecretQuery = (query: string): boolean =>
  OPAQUE.test(query) ||
  [...new URLSearchParams(query.replaceAll(';', '&')).keys()].some(
    (name) => SECRET_WORD.test(name) || SECRET_PARAMETER.test(name),
  );

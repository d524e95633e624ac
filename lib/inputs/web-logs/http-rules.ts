// Which lines of an HTTP log delivered content, and the URL and size that each stands for.
import { counted, quoted } from '../../runtime/text/phrases.js';
import { plainName } from '../table/headings.js';
import { isBlank } from '../table/row-shape.js';
import type { Table } from '../table/table.js';
import type { Skip } from '../table/types.js';
import { nameForRole, statusIn } from './field-roles.js';

export interface HttpRules {
  /** Says why a row delivered nothing, or else tidies its content and size in place. */
  apply(fields: string[]): Skip | undefined;
  /** Completes the report, once every row has been seen. */
  finish(): void;
}

interface Request {
  method: string;
  url: string;
}

/** HTTP/0.9 has no version, and some clients leave spaces in a URL. */
function splitRequest(text: string): Request | undefined {
  const parts = /^([A-Za-z][\w-]{0,30}) +(?=\S)/.exec(text);
  if (!parts) return undefined;
  const version = text.lastIndexOf(' HTTP/');
  const url = text.slice(parts[0].length, version < 0 ? undefined : version).trim();
  return url === '' ? undefined : { method: parts[1], url };
}

const ORIGIN = /^https?:\/\/([^/?]*)/i;
/** These log a URL with its scheme and host, or with them over HTTP/2 only. */
const REVERSE_PROXIES = ['haproxy', 'aws-elb'];
/** S3 logs an operation in place of the method. */
const GET = /^(GET|(REST|WEBSITE)\.GET\.OBJECT)$/;
const FAILURE = /^(fail(ed|ure)?|err(or)?|denied|time[ _-]?out|aborted|not[ _-]?found|false)$/i;

/** Squid cuts a URL's query off, unless told not to. */
const isStripped = (url: string): boolean => url.endsWith('?') && ORIGIN.test(url);

/** The column that is mapped to a role, or else a table's free one whose heading and values fit it. */
function columnOf(table: Table, role: string): number | undefined {
  if (table.source.columns?.[role] !== undefined) return table.optional(role);
  const free = new Map(table.unusedColumns().map((column) => [table.headings[column], column]));
  const valuesOf = (name: string): string[] => table.sample.map((fields) => fields[free.get(name)!]);
  const name = nameForRole(role, [...free.keys()], valuesOf);
  if (name !== undefined) return table.assign(role, free.get(name)!);
  for (const heading of role === 'status' ? free.keys() : []) {
    const failure =
      /(status|result|outcome|success)$/i.test(heading) &&
      valuesOf(heading).find((value) => FAILURE.test(value));
    if (failure)
      table.fail(
        `${quoted(heading)} marks requests as ${quoted(failure)}. Keep only those that succeeded with ${table.setting('where')}, ` +
          `and set ${table.setting('columns.status')} to false. That key alone counts them all.`,
      );
  }
  return undefined;
}

const hostOf = (field: string): string =>
  isBlank(field) ? '' : field.toLowerCase().replace(/:(80|443)$/, '');

/** The host is part of a content's name only where it tells contents apart. */
async function hasSeveralHosts(table: Table, hostIn: (fields: string[]) => string): Promise<boolean> {
  const hosts = new Set(['']);
  await table.scan((fields) => hosts.add(hostIn(fields)).size > 2);
  return hosts.size > 2;
}

/** Rules for a log in a web format, or a table that has request lines, a method, a status or the parts of a URL. */
export async function httpRules(
  table: Table,
  { content, size }: { content: number; size?: number },
): Promise<HttpRules | undefined> {
  const { columns = {} } = table.source;
  const { format } = table.report;
  const contents = table.sample.map((fields) => fields[content]);
  const hasPaths = contents.some((value) => /^([A-Z]+ )?\//.test(value));
  const [method, status] = ['method', 'status'].map((role) => columnOf(table, role));
  const [host, query] = ['host', 'query'].map((role) =>
    hasPaths ? columnOf(table, role) : table.optional(role),
  );
  const onlyRequestLines = table.headings[content] === 'request_line';
  const holdsRequestLines =
    onlyRequestLines || contents.some((value) => /^[A-Z]+ \S+ HTTP\/\d(\.\d)?$/.test(value));
  const isReverseProxy = REVERSE_PROXIES.includes(format ?? '');
  const stripsQueries =
    format === 'squid' || (!isReverseProxy && !contents.some((value) => /\?\S/.test(value)));
  const isMapped = columns.query === false || (method ?? status ?? host ?? query) !== undefined;
  if (!holdsRequestLines && !isMapped && !format && !contents.some(isStripped)) return undefined;

  const requestOf = (fields: string[]): Request | undefined =>
    holdsRequestLines && (onlyRequestLines || fields[content].includes(' HTTP/'))
      ? splitRequest(fields[content])
      : { method: method === undefined ? '' : fields[method], url: fields[content] };
  const statusOf = (fields: string[]): number =>
    status === undefined || fields[status] === '200' || isBlank(fields[status])
      ? 200
      : statusIn(fields[status]);
  const bytesOf = (fields: string[]): number =>
    size === undefined || fields[size] === '' ? NaN : Number(fields[size]);
  const unwanted = (what: string, role: string, value?: string): Skip => ({
    reason: what,
    fix: `To count such requests, set ${table.setting(`columns.${role}`)} to false.`,
    ...(value !== undefined && { value }),
    wanted: true,
  });

  // The Common format counts the bytes of the body, so a HEAD that has some was served as a GET is.
  // A server that counts headers too gives itself away by a 304 with bytes, or a HEAD smaller than the GET.
  const sizesOfGets = new Map<string, number>();
  for (const fields of table.sample) {
    const request = requestOf(fields);
    if (request?.method === 'GET' && statusOf(fields) === 200) sizesOfGets.set(request.url, bytesOf(fields));
  }
  const countsHeaders =
    format !== 'common-log' ||
    table.sample.some((fields) => {
      const request = requestOf(fields);
      const isShortHead = request?.method === 'HEAD' && bytesOf(fields) < (sizesOfGets.get(request.url) ?? 0);
      return bytesOf(fields) > 0 && (statusOf(fields) === 304 || isShortHead);
    });

  const delivered = (fields: string[]): Request | Skip => {
    const code = statusOf(fields);
    if (!Number.isInteger(code)) return table.unusable(fields, status!, 'an HTTP status');
    if (code !== 200 && code !== 203 && code !== 206)
      return unwanted(
        code === 304
          ? 'not modified, status 304'
          : `no content, status ${code >= 100 && code < 600 ? `${Math.floor(code / 100)}xx` : 'unknown'}`,
        'status',
        fields[status!],
      );
    const request = requestOf(fields);
    if (!request) return { reason: 'not an HTTP request', value: fields[content] };
    const verb = request.method.trim().toUpperCase();
    const isGet =
      GET.test(verb) || isBlank(verb) || (verb === 'HEAD' && !countsHeaders && bytesOf(fields) > 0);
    if (!isGet && columns.method !== false)
      return method === undefined || /^[A-Z][\w.-]*\w$/.test(verb)
        ? unwanted('not a GET', 'method', request.method)
        : table.unusable(fields, method, 'an HTTP method');
    return isGet && status !== undefined && bytesOf(fields) === 0
      ? unwanted('an empty reply', 'size')
      : request;
  };

  const hostIn = (fields: string[], url: string): string =>
    hostOf(host === undefined ? (ORIGIN.exec(url)?.[1] ?? '') : fields[host]);
  const namesHosts =
    (host !== undefined || (isReverseProxy && columns.host !== false)) &&
    (await hasSeveralHosts(table, (fields) => {
      const found = delivered(fields);
      return 'url' in found ? hostIn(fields, found.url) : '';
    }));
  const range = table.headings.findIndex((heading) => /(contentrange|^wholesize)$/.test(plainName(heading)));
  if (range >= 0 && size !== undefined) table.use(range);
  let [partial, stripped] = [0, 0];
  return {
    apply(fields) {
      const found = delivered(fields);
      if (!('url' in found)) return found;
      let { url } = found;
      if (columns.query === false) url = url.split('?', 1)[0];
      else if (query !== undefined && !isBlank(fields[query]) && !isBlank(url) && !url.includes('?'))
        url += `?${fields[query].replace(/^\?/, '')}`;
      if (stripsQueries && isStripped(url)) {
        url += `#${table.line}`;
        stripped++;
      }
      const path = isReverseProxy ? url.replace(ORIGIN, '') : format === 'aws-s3' ? `/${url}` : url;
      fields[content] = namesHosts && path.startsWith('/') ? hostIn(fields, url) + path : path;
      if (size !== undefined && statusOf(fields) === 206) {
        const whole = /(?:^|\/)(\d+)$/.exec(fields[range]?.slice(-20) ?? '');
        if (whole) fields[size] = whole[1];
        else partial++;
      }
      return undefined;
    },
    finish() {
      if (stripped > 0)
        table.report.notes.push(
          `the query was not logged for ${counted(stripped, 'request')}, so each is a content of its own. ` +
            `Set ${table.setting('columns.query')} to false to take a path as one content, or log with Squid's strip_query_terms off.`,
        );
      if (partial > 0)
        table.report.notes.push(
          `${counted(partial, 'request')} got a part only (status 206). A content that was never sent whole has the size of its largest part.`,
        );
    },
  };
}

// Which named fields of a log play which role. Names that are not found here are judged as a table's headings are.
import { plainName } from '../table/headings.js';
import { isBlank } from '../table/row-shape.js';

export const HOST_NAME = /^(?:[\w.-]{1,250}\.[a-z]{2,24}(?::\d+)?|[a-z][\w-]{0,62}:\d{2,5}|localhost)$/i;

/** The code in a status, which may be written as `200 OK`, `TCP_MISS/200` or `200,0`. */
export const statusIn = (field: string): number =>
  Number(/^(?:[A-Z_]+\/|')?(\d{1,3})(?:,0+| +[A-Za-z].*)?$/.exec(field)?.[1] ?? field);

const STATUS = {
  test: (field: string): boolean => /^(10[01]|[23]0\d|4[0-69]\d|5[0-3]\d)$/.test(`${statusIn(field)}`),
};

/** Dotted keys in the form of `plainName`, best first, and what their values must look like. */
const ROLES: Record<string, [keys: string, value?: Pick<RegExp, 'test'>]> = {
  user: [
    'user userid clientid clientip requestclientip requestremoteip requestremoteaddr remoteaddr remoteip ' +
      'httprequestremoteip clienthost sourceip cip client clientandport',
  ],
  content: [
    'content contentid requesturi clientrequesturi requesturl httprequestrequesturl urloriginal request url ' +
      'uri csuristem requestpath clientrequestpath urlpath requestline',
    /\D/,
  ],
  query: ['args querystring urlquery csuriquery uriquery'],
  host: ['host requesthost clientrequesthost httphost vhost cshost virtualhost'],
  time: ['time timestamp ts timeiso8601 timelocal msec edgestarttimestamp startutc'],
  size: [
    'size bodybytessent edgeresponsebodybytes httpresponsebodybytes downstreamcontentsize bytessent ' +
      'edgeresponsebytes responsesize httprequestresponsesize responsebodysize scbytes bytes',
  ],
  method: [
    'method requestmethod clientrequestmethod httprequestmethod httprequestrequestmethod httpmethod csmethod ' +
      'verb httpverb reqmethod',
    /^(GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT)$/i,
  ],
  status: [
    'status statuscode edgeresponsestatus responsestatus responsecode httpstatus httpresponsestatuscode ' +
      'httprequeststatus downstreamstatus scstatus httpstatuscode responsestatuscode elbstatuscode httpcode ' +
      'httpresponsecode respstatus respcode replycode returncode resultcode response code result',
    STATUS,
  ],
};

function withRole(role: string, names: string[]): string[] {
  const plain = names.map(plainName);
  return ROLES[role][0].split(' ').flatMap((known) => names.filter((_, i) => plain[i] === known));
}

export function roleOfName(name: string): string | undefined {
  const plain = plainName(name);
  return Object.keys(ROLES).find((role) => ROLES[role][0].split(' ').includes(plain));
}

/** The best of `names` for a role. A server logs its login and such even when there is none, so values count too. */
export function nameForRole(
  role: string,
  names: string[],
  valuesOf: (name: string) => string[],
): string | undefined {
  const [, shape = /./] = ROLES[role];
  return withRole(role, names).find((name) => {
    const values = valuesOf(name);
    const filled = values.filter((value) => !isBlank(value));
    const good = filled.filter((value) => /^content/i.test(name) || shape.test(value)).length;
    if (role === 'user') return good * 2 > values.length;
    return role === 'query' || (good > 0 && (role !== 'status' || good * 2 >= filled.length));
  });
}

/** The roles of a JSON log's keys, or with no values to judge by, of a pattern's fields. */
export function rolesOfFields(
  names: string[],
  valuesOf?: (name: string) => string[],
): Record<string, string> {
  const found = Object.keys(ROLES).map((role) => [
    role,
    valuesOf ? nameForRole(role, names, valuesOf) : withRole(role, names)[0],
  ]);
  return Object.fromEntries(found.filter(([, name]) => name !== undefined)) as Record<string, string>;
}

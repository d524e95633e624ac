// The usual headings of a request log.
import type { Vocabulary } from './table/headings.js';
import { cells, ids, position, time, user, words } from './vocabulary.js';

export const LOG_WORDS: Vocabulary = {
  user,
  content: [
    [...ids('content item movie object video file asset resource film track'), ...words('url uri')],
    words('path csuristem requesturi requesturl filename key title'),
    [...ids('obj'), 'oid'],
  ],
  cell: [cells],
  size: [
    words('size contentsize objectsize filesize contentlength contentbytes'),
    words('bytes scbytes bytessent bodybytessent'),
    words(
      'objsize responsesize responsebytes responselength respsize respbytes replysize bodysize bodybytes',
    ),
    words('sentbytes bytesout bytesserved bytestransferred transfersize downloadsize payloadsize valuesize'),
  ],
  // These are judged by their values too, in web-logs/field-roles.ts.
  ...{ method: [], status: [], host: [], query: [] },
  ...time,
  ...position,
};

/** Columns of a cache trace that are not its users. */
export const TRACE_DETAIL_WORDS = words(
  'op operation method status hit ttl type contenttype keysize valuesize latency nextaccess nextaccessvtime',
);

// The formats of web logs. A pattern has a field for each word, so columns are numbered as a line splits at spaces.
import type { Format } from '../table/format.js';
import { jsonLines } from './json-lines.js';
import { type PatternEntry, patternFormat } from './pattern-format.js';
import { w3c } from './w3c.js';
import { unwrapping } from './wrappers.js';

const KNOWN: PatternEntry[] = [
  {
    name: 'squid',
    what: 'a Squid log',
    patterns: ['$time $elapsed $client $_/$status $bytes $method $url $login'],
    tail: ['peer', 'type'],
  },
  {
    name: 'common-log',
    what: 'a Common or Combined log',
    patterns: ['$client $identity $login', '$client $login', '$client'].flatMap((who) =>
      ['$time $zone', '$time'].map((when) => `${who} [${when}] "$request_line" $status $bytes`),
    ),
    tail: ['referrer', 'user_agent'],
    seeksHost: true,
  },
  {
    name: 'haproxy',
    what: 'an HAProxy HTTP log',
    patterns: [
      '$client_and_port [$time] $frontend $server $timers $status $bytes $cookie $set_cookie $state $connections $queues "$request_line"',
    ],
  },
  {
    name: 'aws-elb',
    what: "an AWS load balancer's log",
    patterns: [
      '$time $balancer $client_and_port $target $receiving $processing $sending $status $target_status $received $bytes "$request_line"',
    ],
    tail: ['user_agent'],
  },
  {
    name: 'aws-s3',
    what: 'an S3 access log',
    patterns: ['"$request"', '$request'].map(
      (request) =>
        `$owner $bucket [$time $zone] $client $requester $id $operation $key ${request} $status $error $bytes $whole_size`,
    ),
    columns: { content: 'key', host: 'bucket', method: 'operation' },
  },
];

export const PATTERN_FORMAT = 'pattern';

/** The format of the scenario's own pattern, or else the known ones. */
export function logFormats(pattern?: string): Format[] {
  if (pattern !== undefined) {
    const own = patternFormat({ name: PATTERN_FORMAT, what: 'demand.pattern', patterns: [pattern] });
    // A first field before a bar looks like the name of a Compose service.
    return /^\S+ +\|/.test(pattern) ? [own] : unwrapping([own]);
  }
  // A JSON or W3C line may quote a line of another log, so those come first.
  return unwrapping([w3c, jsonLines, ...KNOWN.map((entry) => patternFormat({ mostLead: 8, ...entry }))]);
}

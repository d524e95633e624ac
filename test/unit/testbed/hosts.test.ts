import { expect, test } from 'vitest';
import { planAddress } from '../../../lib/runtime/http/addresses.js';
import { isForUs } from '../../../lib/runtime/http/guard.js';

const LAB = { listen: '0.0.0.0', advertise: 'Lab.example:90' };

test.each([
  [{}, 'localhost:8800', true],
  [{}, '[::1]:1', true],
  [{}, 'page.example:8800', false],
  [{}, '127.0.0.1.page.example', false],
  [{}, 'localhost.page.example', false],
  [{}, undefined, false],
  [{ listen: 'server' }, 'server:8800', true],
  [LAB, 'lab.EXAMPLE:90', true],
  [LAB, '192.0.2.1:8800', true],
  [LAB, '192.0.2.2:8800', false],
  [LAB, '0.0.0.0:8800', false],
  [LAB, 'www.lab.example', false],
  [{ ...LAB, allowHosts: 'provider, other:80' }, 'other:8800', true],
  [{ advertise: 'https://lab.example/x' }, 'lab.example', true],
  [{ advertise: 'http://[2001:db8::1]' }, '[2001:db8::1]', true],
  [{ listen: '[2001:DB8:0::1]' }, '[2001:db8::1]:8800', true],
])('with %j, the Host %s is ours: %s', (flags, host, ours) => {
  const request = { headers: { host }, socket: { localAddress: '::ffff:192.0.2.1' } };
  expect(isForUs(request, planAddress(flags, 0).names)).toBe(ours);
});

test('a list of hosts that has a URL is refused', () => {
  expect(() => planAddress({ allowHosts: 'http://lab' }, 0)).toThrow('--allow-hosts: "http://lab"');
});

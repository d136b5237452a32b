import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { MftshError } from '../../../transports/core/errors.ts';
import { heldNow } from '../../../transports/core/holdings.ts';
import { FarEnd } from '../../../transports/remote/ssh/far-end.ts';
import { jsonLines } from '../../support/run.js';
import { fromJson, lab, session } from '../subjects.js';

const CARD = 'sim:cx5';
const call = (on, method, ...args) => ({ op: 'call', handle: 1, on, method, args: { ...args } });
const at = (address) => ({ space: 2, address });
const REQUESTS = [
  { op: 'list', clockUs: 1, silenceMs: 60_000, undos: [] },
  { op: 'open', device: CARD, options: {} },
  call('cr', 'read', 0xf0014),
  call('cr', 'write', 0x1000, 5),
  call('cr', 'run', [
    { kind: 'read', ...at(0xf03bc), count: 1 },
    { kind: 'write', ...at(0x1000), values: { $dwords: '00000001' } },
    { kind: 'poll', ...at(0x1000), mask: 0, equals: 0, timeoutMs: 1, what: 'a flag' },
  ]),
  { op: 'disown' },
  call('registers', 'access', { id: 0x900a, method: 'get', data: { $bytes: '00'.repeat(32) } }),
  call('vpd', 'read', 0, 4),
  call('i2c', 'read', 0x50, { $bytes: '00' }, 4),
  call('tracepoint', 'open', {}),
  call('1', 'read'),
  { op: 'diagnose', device: CARD },
  { op: 'close', handle: 1 },
  { op: 'quit' },
];

export function parsers() {
  const [simulator] = session.transports;
  // Whatever name is asked for, only the one simulated card is ever opened.
  const host = {
    list: () => [],
    open: () => simulator.open(CARD),
    clearSemaphore() {},
    diagnose: () => [],
    undo() {},
  };
  async function serve(_path, requests) {
    let text = '';
    const output = new PassThrough().on('data', (bytes) => (text += bytes));
    await new FarEnd(host).serve(new PassThrough().end(requests), output);
    const { semaphores } = lab.card(CARD);
    const held = Object.keys(semaphores.held());
    for (const each of held) semaphores.write(each, 0);
    assert.deepEqual(held, [], 'a semaphore is left held');
    assert.deepEqual(heldNow(), [], 'something is still listed as held');
    const errors = jsonLines(text.replace(/^\n.*\n/, '')).flatMap(({ error }) => error ?? []);
    // This card never fails, so "io" can only stand for an error that had no code.
    assert.deepEqual(
      errors.filter(({ code }) => code === 'io'),
      [],
    );
    if (errors.length > 0) throw new MftshError(errors[0].code, errors[0].message);
  }
  return { requests: { make: fromJson(...REQUESTS), steps: [serve] } };
}

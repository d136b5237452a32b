import assert from 'node:assert/strict';
import { MftshError } from '../../../transports/core/errors.ts';
import { Conversation } from '../../../transports/remote/mtserver/conversation.ts';
import { END, MAX_MESSAGE_LENGTH, Refusal } from '../../../transports/remote/mtserver/protocol.ts';
import { Splitter } from '../../../transports/remote/splitter.ts';
import { mutatedText } from '../mutate.js';
import { lab, session } from '../subjects.js';

const REQUESTS = [
  ...[
    'V',
    'L',
    'O 0x00000001 card',
    'R 0x000f0014',
    'B 0x00001000 16',
    'W 0x1000 0x1',
    'U 0x1000 8 0x1 0x2',
  ],
  ...[
    'R 0xf03bc',
    'A 0xa',
    'W 0x0 0x7',
    'R 0x0',
    'A 3',
    'B 0x100000 8',
    'A 2',
    'r 1 0x50 4 0',
    'w 0 0x70 1 0 01',
    'C',
  ],
].join('\n');

export function parsers() {
  const [simulator] = session.transports;
  const talkTo = (name, writable) => (_path, input) => {
    const conversation = new Conversation({
      names: ['card'],
      writable,
      open: () => simulator.open(name),
    });
    const replies = new Splitter(END, MAX_MESSAGE_LENGTH)
      .push(input)
      .map((request) => conversation.answer(request));
    conversation.close();
    const { semaphores } = lab.card(name);
    const held = Object.keys(semaphores.held());
    for (const each of held) semaphores.write(each, 0);
    assert.deepEqual(held, [], 'a semaphore is left held');
    for (const reply of replies) assert.match(reply, /^(O$|[OE] )/);
    if (replies.includes(`E ${Refusal.notOpen}`))
      throw new MftshError('closed', 'no card was open');
  };
  // In UTF-16 each character is a request, and a million of them would pass for a hang.
  const make = (random) =>
    Buffer.from(
      mutatedText(REQUESTS, random)
        .subarray(0, 1 << 18)
        .map((byte) => (byte === 10 ? 0 : byte)),
    );
  return {
    vsec: { make, steps: [talkTo('sim:cx5', true)] },
    'old-gateway': { make, steps: [talkTo('sim:cx3pro', true)] },
    'read-only': { make, steps: [talkTo('sim:cx5', false)] },
  };
}

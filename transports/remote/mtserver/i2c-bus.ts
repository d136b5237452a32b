// An I2C bus through an mtserver.
import { hex } from '../../core/bits.js';
import { MftshError } from '../../core/errors.js';
import type { I2cBus } from '../../core/target.js';
import { I2C_OFFSET_WIDTHS, MAX_I2C_BYTES } from './protocol.js';
import type { MtserverSession } from './session.js';

/** The protocol scans a whole bus at once, so one scan answers a run of probes. */
const SCAN_LIFE_MS = 1000;
const ADDRESSES = /^(0x[0-7][\da-f]( |$))*$/i;

function fields(address: number, offset: Uint8Array, length: number): string {
  if (!I2C_OFFSET_WIDTHS.includes(offset.length) || length > MAX_I2C_BYTES) {
    const limits = `${MAX_I2C_BYTES} bytes, after an offset of 0, 1, 2 or 4`;
    throw new MftshError(
      'bad-argument',
      `an I2C transfer through an mtserver has at most ${limits}`,
    );
  }
  const start = offset.reduce((sum, byte) => sum * 256 + byte, 0);
  return `${offset.length} ${hex(address)} ${length} ${hex(start)}`;
}

function advanced(offset: Uint8Array, by: number): Uint8Array {
  if (offset.length === 0 || offset.length > 4) return offset;
  const next = Buffer.from(offset);
  const start = (next.readUIntBE(0, next.length) + by) % 256 ** next.length;
  next.writeUIntBE(start, 0, next.length);
  return next;
}

export function mtserverBus(session: MtserverSession): I2cBus {
  let scan = { present: [] as number[], at: -Infinity };

  function readPiece(address: number, offset: Uint8Array, length: number): Buffer {
    const request = `r ${fields(address, offset, length)}`;
    const expected = new RegExp(String.raw`^\w+ [\da-f]{${length * 2}}$`, 'i');
    const digits = session
      .ask(request, `an I2C read of ${hex(address)}`, expected)
      .slice(-length * 2);
    return Buffer.from(digits, 'hex');
  }

  return {
    probe(address) {
      if (performance.now() - scan.at > SCAN_LIFE_MS) {
        const present = session
          .ask('S', 'an I2C scan', ADDRESSES)
          .split(' ')
          .filter(Boolean)
          .map(Number);
        scan = { present, at: performance.now() };
      }
      return scan.present.includes(address) ? 'present' : 'absent';
    },

    read(address, offset, length): Buffer {
      const pieces: Buffer[] = [];
      for (let at = 0; at < length; at += MAX_I2C_BYTES) {
        pieces.push(readPiece(address, advanced(offset, at), Math.min(MAX_I2C_BYTES, length - at)));
      }
      return Buffer.concat(pieces);
    },

    write(address, bytes): void {
      // On the wire an offset is only the first bytes of the message, so it can carry any excess.
      const width = I2C_OFFSET_WIDTHS.find((each) => bytes.length - each <= MAX_I2C_BYTES) ?? 0;
      const data = Buffer.from(bytes.subarray(width));
      const head = fields(address, bytes.subarray(0, width), data.length);
      session.order(`w ${head} ${data.toString('hex')}`, `an I2C write to ${hex(address)}`);
    },
  };
}

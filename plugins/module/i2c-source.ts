// A module on a raw bus. Turning its pages is a write, and races with any firmware on that bus.
import {
  type Context,
  MODULE_MEMORY,
  MftshError,
  hasCode,
  hex,
  whileHolding,
} from '../contract/index.js';
import type { ModuleSource } from './report.js';
import { IDENTIFIERS } from './standards.js';

const { address, diagnosticsAddress, pageBytes, pageSelect } = MODULE_MEMORY;
const BANK_SELECT = 126;
/** What an SMBus-only adapter can carry. */
const CHUNK_BYTES = 32;
/** CMIS has banks from this page on. */
const FIRST_BANKED_PAGE = 0x10;
const FLAT_BIT = { 'SFF-8472': 0, 'SFF-8636': 0x04, CMIS: 0x80 };

export function i2cSource(name: string, context: Context): ModuleSource {
  const bus = context.need('i2c');
  let lower: Buffer = Buffer.alloc(pageBytes);

  function half(part: number, first: number): Buffer {
    const chunk = (_: unknown, index: number): Buffer =>
      bus.read(part, Uint8Array.of(first + index * CHUNK_BYTES), CHUNK_BYTES);
    return Buffer.concat(Array.from({ length: pageBytes / CHUNK_BYTES }, chunk));
  }

  function mayTurnTo(page: number): boolean {
    try {
      context.authorize('write', `turning ${name} to page ${hex(page, 2)}`);
      return true;
    } catch (error) {
      if (page === 0 || !hasCode(error, 'permission')) throw error;
      return false;
    }
  }

  function upper(page: number): Buffer | undefined {
    const { standard = 'SFF-8472' } = IDENTIFIERS[lower.readUInt8(0)] ?? {};
    if (lower.readUInt8(2) & FLAT_BIT[standard]) return half(address, pageBytes);
    const isBanked = standard === 'CMIS' && page >= FIRST_BANKED_PAGE;
    const [at, wanted] = isBanked
      ? [BANK_SELECT, Buffer.of(0, page)]
      : [pageSelect, Buffer.of(page)];
    const selected = (): Buffer => bus.read(address, Uint8Array.of(at), wanted.length);
    const select = (bytes: Buffer): void => bus.write(address, Uint8Array.of(at, ...bytes));
    function readSelected(): Buffer {
      const bytes = half(address, pageBytes);
      if (selected().equals(wanted)) return bytes;
      throw new MftshError('bad-reply', `${name} changed its page while it was being read`, {
        hint: 'Firmware is using the module too. Read it through the card instead.',
      });
    }

    const found = selected();
    if (found.equals(wanted)) return readSelected();
    if (!mayTurnTo(page)) return undefined;
    // If someone else has moved on to another page, theirs is the one to keep.
    const release = (): void => {
      if (selected().equals(wanted)) select(found);
    };
    return whileHolding({ kind: 'lock', what: `the page of ${name}`, release }, () => {
      select(wanted);
      return selected().equals(wanted) ? readSelected() : undefined;
    });
  }

  return {
    lower: () => (lower = half(address, 0)),
    upper,
    diagnostics(): Buffer | undefined {
      try {
        return half(diagnosticsAddress, 0);
      } catch (error) {
        if (hasCode(error, 'no-device', 'address-busy')) return undefined;
        throw error;
      }
    },
  };
}

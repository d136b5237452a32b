// In-band device names. Sources: the MFT manual, and mstflint mtcr_ul/mtcr_ib_ofed.c.
import { statSync } from 'node:fs';
import { MftshError } from '../core/errors.js';
import { type PortChoice, parseLocalPort } from './local-port.js';

export type Route =
  | { readonly kind: 'lid'; readonly lid: number; readonly smpOnly: boolean }
  /** The exit port at each hop. */
  | { readonly kind: 'directed'; readonly ports: readonly number[] };

interface InbandName {
  readonly route: Route;
  readonly from: PortChoice;
}

const LAST_UNICAST_LID = 0xbfff;
const MOST_HOPS = 63;
const LAST_PORT = 254;
const LONGEST_NAME = 4096;

/** The last marker counts, since a node's description may hold one. A colon or an earlier comma
 * belongs to another transport's name. */
const FORM = /^([^:,]*)(ibdr-|lid-)([^,/]*)(?:,([^,]*)(?:,(.*))?)?$/s;
const NUMBERS = /^(0x[\da-f]+|\d+(\.\d+)*)$/i;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A dump that is named after its device, such as `before-lid-3`, stays a file. */
export function isInbandName(name: string): boolean {
  const [, prefix, , address = ''] = (name.length <= LONGEST_NAME && FORM.exec(name)) || [];
  if (prefix === undefined) return false;
  const isBare = /^(\/dev\/mst\/.*|ib|)$/s.test(prefix);
  const isWhole = NUMBERS.test(address);
  return (isBare && isWhole) || ((isBare || isWhole) && !isFile(name));
}

function parseLid(name: string, text: string): number {
  const lid = /^(0x[\da-f]+|[1-9]\d*)$/i.test(text) ? Number(text) : 0;
  if (lid >= 1 && lid <= LAST_UNICAST_LID) return lid;
  // The vendor reads 012 as octal, which few who type it intend.
  throw new MftshError('bad-argument', `${name}: "${text}" is not a LID`, {
    hint: 'A LID is from 1 to 0xbfff: hex after 0x, or decimal with no leading zero.',
  });
}

function parsePath(name: string, text: string): number[] {
  const ports = text.split('.').slice(1).map(Number);
  const isValid = /^0(\.[1-9]\d*)*$/.test(text) && ports.every((port) => port <= LAST_PORT);
  if (isValid && ports.length <= MOST_HOPS) return ports;
  throw new MftshError('bad-argument', `${name}: "${text}" is not a directed route`, {
    hint: `Write 0, then the exit port (1 to ${LAST_PORT}) at each of up to ${MOST_HOPS} hops: ibdr-0.1.7.`,
  });
}

export function parseInbandName(name: string): InbandName {
  const [, prefix = '', marker, address = '', adapter, port] = FORM.exec(name) ?? [];
  const route: Route =
    marker === 'ibdr-'
      ? { kind: 'directed', ports: parsePath(name, address) }
      : { kind: 'lid', lid: parseLid(name, address), smpOnly: prefix.endsWith('ib') };
  return { route, from: parseLocalPort(adapter, port) };
}

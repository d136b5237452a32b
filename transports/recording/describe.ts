// An access as one line of text, for the log and for a difference in a replay.
import type { Step } from '../core/batch.js';
import { hex } from '../core/bits.js';
import { Space } from '../core/spaces.js';
import type { Access } from './access.js';
import { isStep } from './signatures.js';

const MOST_ITEMS = 8;
const MOST_BYTES = 48;
const MOST_CHARACTERS = 200;

function stepText(step: Step): string {
  const place = hex(step.address) + (step.space === Space.cr ? '' : ` in space ${hex(step.space)}`);
  if (step.kind === 'read') return `read ${step.count} at ${place}`;
  if (step.kind === 'write') return `write ${valueText(step.values)} at ${place}`;
  return `poll ${place} until & ${hex(step.mask)} is ${hex(step.equals)}`;
}

export function valueText(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint') return hex(value);
  if (typeof value === 'string') return JSON.stringify(value.slice(0, MOST_CHARACTERS));
  if (typeof value !== 'object' || value === null) return String(value);
  const more = (count: number): string => (count > 0 ? ` and ${count} more` : '');
  if (value instanceof Uint8Array) {
    const shown = Buffer.from(value.subarray(0, MOST_BYTES)).toString('hex');
    return `<${shown}${more(value.length - MOST_BYTES)}>`;
  }
  if (Array.isArray(value) || value instanceof Uint32Array) {
    const shown = Array.from<unknown, string>(value.slice(0, MOST_ITEMS), valueText);
    return `[${shown.join(', ')}${more(value.length - MOST_ITEMS)}]`;
  }
  if (isStep(value)) return stepText(value);
  const members = Object.entries(value).map(([key, member]) => `${key}: ${valueText(member)}`);
  return `{ ${members.join(', ')} }`;
}

export function callText({ call, args }: Pick<Access, 'call' | 'args'>): string {
  return `${call}(${args.map(valueText).join(', ')})`;
}

export function accessText(access: Access): string {
  const { device, call, result, error } = access;
  const answer = call === 'open' ? (result as { access?: string } | undefined)?.access : result;
  const outcome = answer === undefined ? '' : ` = ${valueText(answer)}`;
  return `${device} ${callText(access)}${error ? ` failed: ${error.message}` : outcome}`;
}

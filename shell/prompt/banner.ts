import type { Device, Permission } from '../../plugins/contract/index.js';
import { packageVersion } from '../../transports/core/package.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { type Host, isCard } from '../host.js';
import { paint } from '../render/text.js';

/** It always tells a simulated card from a real one, and what has been granted on it. */
export function promptFor({ replays }: Host, device: Device | undefined): string {
  if (!device) return 'mftsh> ';
  const name = safeLine(device.name.replace(/,.*/s, '').replace(/^0000:/, ''));
  const allowed = device.allow();
  const granted = allowed.length > 0 ? paint.red(`[${allowed.join(',')}]`) : '';
  if (replays) return `mftsh ${paint.magenta(`replay:${name}`)}${granted}> `;
  return `mftsh ${(name.startsWith('sim:') ? paint.magenta : paint.green)(name)}${granted}> `;
}

function whatMayChange(allowed: readonly Permission[]): string[] {
  return [
    allowed.length > 0
      ? `Calls may change it, with these permissions: ${allowed.join(', ')}.`
      : "Calls are read-only until you grant more, as with dev.allow('write').",
    allowed.includes('flash')
      ? 'A tool line that writes, such as flint e, does so without asking.'
      : 'A tool line that writes does so at once, but asks before it changes the flash.',
  ];
}

export function banner({ simulated, options, session }: Host, device: Device | undefined): string {
  const lines = [`${paint.bold(`mftsh ${packageVersion()}`)}  Type help(), or press Tab.`];
  if (simulated) {
    const reason = options.sim ? 'This is' : 'No card was found, so this is';
    lines.push(paint.magenta(`${reason} the simulated lab. Nothing here is real hardware.`));
  }
  if (device) {
    const { name, chip, access, recovery } = device.info;
    const kind = `${name.startsWith('sim:') ? 'simulated ' : ''}${chip ?? (access === 'dump' ? 'unknown chip' : 'bus')}`;
    const facts = [kind, ...(recovery ? ['in recovery mode'] : []), `via ${access}`];
    lines.push(`dev is ${safeLine(name)}: ${facts.join(', ')}.`, ...whatMayChange(device.allow()));
  }
  const others = session.devices().filter((entry) => isCard(entry) && entry.name !== device?.name);
  if (others.length > 0)
    lines.push(`use() can switch to ${others.map(({ name }) => name).join(', ')}.`);
  return lines.join('\n');
}

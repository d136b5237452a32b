import type { Device } from '../../plugins/contract/index.js';
import { packageVersion } from '../../transports/core/package.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { type Host, isCard } from '../host.js';
import { paint } from '../render/text.js';

/** A simulated card keeps its `sim:`, so that the prompt always tells it from a real one. */
export function promptFor({ replays }: Host, device: Device | undefined): string {
  if (!device) return 'mftsh> ';
  const name = safeLine(device.name.replace(/,.*/s, '').replace(/^0000:/, ''));
  if (replays) return `mftsh ${paint.magenta(`replay:${name}`)}> `;
  return `mftsh ${(name.startsWith('sim:') ? paint.magenta : paint.green)(name)}> `;
}

export function banner({ simulated, options, session }: Host, device: Device | undefined): string {
  const lines = [`${paint.bold(`mftsh ${packageVersion()}`)}  Type help(), or press Tab.`];
  if (simulated) {
    const reason = options.sim ? 'This is' : 'No card was found, so this is';
    lines.push(paint.magenta(`${reason} the simulated lab. Nothing here is real hardware.`));
  }
  if (device) {
    const { name, chip, access, recovery } = device.info;
    const mode =
      session.permissions.length > 0 ? `allowing ${session.permissions.join(', ')}` : 'read-only';
    const kind = `${name.startsWith('sim:') ? 'simulated ' : ''}${chip ?? (access === 'dump' ? 'unknown chip' : 'bus')}`;
    const facts = [kind, ...(recovery ? ['in recovery mode'] : []), `via ${access}`, mode];
    lines.push(`dev is ${safeLine(name)}: ${facts.join(', ')}.`);
  }
  const others = session.devices().filter((entry) => isCard(entry) && entry.name !== device?.name);
  if (others.length > 0)
    lines.push(`use() can switch to ${others.map(({ name }) => name).join(', ')}.`);
  return lines.join('\n');
}

// Chooses the port to send from, and with it the subnet.
import { MftshError } from '../core/errors.js';
import { withNearest } from '../core/nearest.js';
import { type Adapters, type LocalPort, PortState } from './port.js';
import { hostAdapters } from './umad.js';

export interface PortChoice {
  readonly adapter?: string | undefined;
  readonly port?: number | undefined;
}

export function parseLocalPort(adapter: string | undefined, port: string | undefined): PortChoice {
  if (adapter !== undefined && !/^\w[\w.-]{0,63}$/.test(adapter)) {
    throw new MftshError('bad-argument', `"${adapter}" is not an adapter's name, such as mlx5_0`);
  }
  if (port !== undefined && !/^(\d{1,2}|0x[\da-f]{1,2})$/i.test(port)) {
    throw new MftshError('bad-argument', `"${port}" is not a port number`);
  }
  // As for the vendor, port 0 is any port.
  return { adapter, port: Number(port ?? 0) || undefined };
}

const isInfiniBand = ({ linkLayer }: LocalPort): boolean => linkLayer !== 'Ethernet';

export function describePort(local: LocalPort): string {
  const state = Object.entries(PortState).find(([, code]) => code === local.state)?.[0];
  const condition = isInfiniBand(local) ? (state ?? `in state ${local.state}`) : 'Ethernet';
  return `${local.adapter} port ${local.port} is ${condition}`;
}

/**
 * The first active port that fits `choice`. A directed route needs no subnet manager, so for it a
 * port whose link is merely up will do.
 */
export function localPort(
  { adapter, port }: PortChoice,
  routing: 'lid' | 'directed',
  adapters: Adapters = hostAdapters,
): LocalPort {
  const all = adapters.ports();
  if (all.length === 0) {
    throw new MftshError('no-device', 'this host has no InfiniBand adapter', {
      hint: 'In-band access needs one, with its driver and ib_umad loaded.',
    });
  }
  const named = all.filter(
    (each) => each.adapter === (adapter ?? each.adapter) && each.port === (port ?? each.port),
  );
  if (named.length === 0) {
    const wanted = [adapter ?? [], port === undefined ? [] : `port ${port}`].flat().join(' ');
    throw new MftshError('no-device', `this host has no ${wanted}`, {
      hint: withNearest(
        adapter ?? '',
        all.some((each) => each.adapter === adapter) ? [] : all.map((each) => each.adapter),
        `Here, ${all.map(describePort).join(', ')}.`,
      ),
    });
  }
  const candidates = named.filter(isInfiniBand);
  const active = candidates.find(({ state }) => state === PortState.active);
  const up = candidates.find(({ state }) => state > PortState.down);
  const chosen = active ?? (routing === 'directed' ? up : undefined);
  if (chosen) return chosen;
  const seen = named.map(describePort).join(', ');
  throw new MftshError('no-device', `no InfiniBand port is active: ${seen}`, {
    hint: up
      ? 'Start a subnet manager, such as opensm, or use a directed route (ibdr-0.1).'
      : 'In-band access needs a cabled InfiniBand port. Check "ibstat".',
  });
}

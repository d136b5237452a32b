// Plugs a simulated card into the same ports that sysfs gives for a real one.
import { MftshError } from '../core/errors.js';
import type { Target, TraceReader } from '../core/target.js';
import type { BarPort, ConfigPort, PciFunction } from '../pci/ports.js';
import type { Card } from './card/card.js';
import { TraceBuffer } from './trace-buffer.js';

const nothing = (): void => undefined;

function configPort(card: Card): ConfigPort {
  const one = new Uint32Array(1);
  return {
    read(offset: number): number {
      card.readConfig(offset, one);
      return one[0] ?? 0;
    },
    readPair: (offset, into) => card.readConfig(offset, into),
    write: (offset, value) => card.writeConfig(offset, value),
    close: nothing,
  };
}

function barPort(card: Card): BarPort {
  if (card.spec.bar === false) {
    throw new MftshError('unsupported', `${card.spec.name} has no BAR to map`);
  }
  return {
    load: (address) => card.loadBar(address),
    store: (address, value) => card.storeBar(address, value),
    close: nothing,
  };
}

export function cardPorts(card: Card): PciFunction {
  return {
    name: card.spec.name,
    address: card.board.pciAddress,
    pciId: card.board.pciId,
    vpd: card.vpd,
    openConfig: () => configPort(card),
    mapBar: () => barPort(card),
    // No other program can reach a card inside this process.
    openHostLock: () => ({ lock: nothing, unlock: nothing, close: nothing }),
  };
}

export function cardServices(card: Card): Target['capabilities'] {
  function open(): TraceReader {
    const buffer = new TraceBuffer([card.tracer]);
    buffer.enabled = true;
    return { read: () => buffer.drain(), close: () => void (buffer.enabled = false) };
  }
  return { i2c: card.i2c, tracepoint: { functions: [card.board.pciAddress], open } };
}

import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { diagnosePci } from '../pci/diagnose.js';
import { clearVsecSemaphore, openPci } from '../pci/open.js';
import { describePciId } from '../pci/pci-ids.js';
import { Lab } from './lab.js';
import { cardPorts, cardServices } from './ports.js';
import { SIM_PREFIX } from './spec.js';

export { Lab };

/** Unless `listed`, the lab's cards open by their `sim:` names but are never offered. */
export function simTransport(lab: Lab, listed: boolean): Transport {
  function list(): DeviceEntry[] {
    return (listed ? lab.boards() : []).map(({ spec, board }) => ({
      name: spec.name,
      ...describePciId(board.pciId),
      transport: 'sim',
      pciAddress: board.pciAddress,
      pciId: board.pciId,
      barAddress: null,
      revision: board.revision,
      aliases: [spec.name.slice(SIM_PREFIX.length)],
    }));
  }

  return {
    name: 'sim',
    list,
    resolve: (name) =>
      name.startsWith(SIM_PREFIX) ? name : list().find((each) => each.aliases.includes(name))?.name,
    open(name, options): Target {
      const card = lab.card(name);
      return openPci(cardPorts(card), 'auto', cardServices(card), options);
    },
    clearSemaphore: (name) => clearVsecSemaphore(cardPorts(lab.card(name))),
    diagnose: (name): Finding[] =>
      name === undefined ? [] : diagnosePci(cardPorts(lab.card(name))),
  };
}

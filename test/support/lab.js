// Opens simulated cards in this process, through the production session.
import './paths.js';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { Lab, simTransport } from '../../transports/sim/transport.ts';
import { checkCardsContent } from './rig.js';

export function labSession(names = [], plugins = []) {
  const lab = new Lab(names);
  const catalog = new Catalog([...BUILT_IN_PLUGINS, ...plugins]);
  return { lab, session: new Session(catalog, [simTransport(lab, true)]) };
}

/** Unless the card is `faulty`, the test fails if it objects or is left with a semaphore held. */
export function openSim(t, name, { allow = [], faulty = false, plugins = [] } = {}) {
  const { lab, session } = labSession([name], plugins);
  const dev = session.open(name, allow);
  t.teardown(() => {
    session.close();
    if (!faulty) checkCardsContent(t.parent, lab.status());
  });
  return { dev, card: lab.card(name), lab, session };
}

export const accessesOf = ({ referee }) => referee.configCalls + referee.barAccesses;

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

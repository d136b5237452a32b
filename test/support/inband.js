// Opens simulated cards in-band, in this process, through the production transport.
import './paths.js';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { inbandTransport } from '../../transports/inband/transport.ts';
import { SimNode } from '../../transports/sim/fabric/node.ts';
import { SimSubnet, simAdapters } from '../../transports/sim/fabric/subnet.ts';
import { Lab } from '../../transports/sim/lab.ts';
import { checkCardsContent } from './rig.js';

// A loaded machine must not pass for a lost MAD.
process.env.MTCR_IB_TIMEOUT = '20000';

/** One card on a subnet, as `lid-3`, `iblid-3` and `ibdr-0.1.2`. `traits` are its NodeTraits. */
export function inbandLab(name, traits = {}) {
  const lab = new Lab([name]);
  const card = lab.card(name);
  const node = new SimNode(card, traits);
  const subnet = new SimSubnet([node]);
  return { lab, card, node, subnet, transport: inbandTransport(simAdapters([subnet])) };
}

/**
 * Gives the card as a `dev` and as a bare `target`. Unless it is `faulty`, the test fails if it
 * objects or is left with a semaphore held.
 */
export function openInband(t, name, { as = 'lid-3', traits, allow = [], faulty = false } = {}) {
  const rig = inbandLab(name, traits);
  const target = rig.transport.open(as);
  const transport = { ...rig.transport, open: () => target };
  const session = new Session(new Catalog(BUILT_IN_PLUGINS), [transport]);
  const dev = session.open(as, allow);
  t.teardown(() => {
    session.close();
    if (!faulty) checkCardsContent(t.parent, rig.lab.status());
  });
  return { ...rig, target, dev, session };
}

/** Lists each MAD sent from now on. `mishapFor` may say what goes wrong with one. */
export function watchMads(subnet, mishapFor = () => undefined) {
  const sent = [];
  subnet.onSend = (sending) => {
    const { mad } = sending;
    const fields = {
      class: mad[1],
      method: mad[3],
      attribute: mad.readUInt16BE(16),
      modifier: mad.readUInt32BE(20),
    };
    sent.push({ ...sending, ...fields });
    return mishapFor(sent.at(-1), sent.length - 1);
  };
  return sent;
}

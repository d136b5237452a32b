// One simulated card answering on ibsim. The rig asks for its status, and stops it, through files.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { MadMethod } from '../../transports/inband/mad.ts';
import { UmadPort, hostAdapters } from '../../transports/inband/umad.ts';
import { SimNode } from '../../transports/sim/fabric/node.ts';
import { Lab } from '../../transports/sim/lab.ts';

const cards = JSON.parse(process.env.FABRIC_CARDS);
const [index, files] = process.argv.slice(2);
const { name, traits, lid } = cards[index];
const lab = new Lab(cards.map((card) => card.name));
const node = new SimNode(lab.card(name), traits);
const port = new UmadPort(hostAdapters.ports()[0], (1 << MadMethod.get) | (1 << MadMethod.set));

for (;;) {
  const arrival = port.receive();
  if (arrival) {
    if (!arrival.unanswered && node.answer(arrival.mad)) port.answer();
  } else if (existsSync(`${files}.ask`)) {
    const { mads, resets } = node;
    writeFileSync(
      `${files}.status`,
      `${JSON.stringify({ ...lab.status()[0], lid, mads, resets })}\n`,
    );
    rmSync(`${files}.ask`);
  } else if (existsSync(`${files}.stop`)) {
    break;
  }
}
lab.save();

// The other tests count on the card objecting, so here it is given cause.
import t from 'tap';
import { openPci } from '../../../transports/pci/open.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { cardPorts } from '../../../transports/sim/ports.ts';

const OFFENCES = [
  ['sim:cx5', /without the VSEC semaphore/, (card) => card.writeConfig(0xc4, 2)],
  ['sim:cx5', /config register 0x10 was written/, (card) => card.writeConfig(0x10, 0)],
  ['sim:cx3', /with no flush/, (card) => (card.storeBar(0x100, 1), card.loadBar(0x100))],
  ['sim:cx3', /without the flash lock/, (_, cr) => cr.write(0xf0400, 0x409f2215)],
  ['sim:cx3', /without write enable/, (_, cr) => (cr.read(0xf03fc), cr.write(0xf0400, 0x4020200c))],
  ['sim:cx3', /HCR was written without/, (_, cr) => cr.write(0x80780, 0)],
  ['sim:cx5', /ICMD was written without/, (_, cr) => cr.write(0xfe000, 0)],
  ['sim:cx5', /cache replacement/, (_, cr) => (cr.read(0xf0400), cr.write(0xf0400, 0xc09f0215))],
  ['sim:cx5', /EEPROM/, (card) => card.i2c.probe(0x50, 'quickWrite')],
];

for (const [name, objection, offend] of OFFENCES) {
  t.test(`${name} objects: ${objection.source}`, async (t) => {
    const card = new Lab([]).card(name);
    const { cr } = openPci(cardPorts(card), 'config').capabilities;
    t.strictSame(card.referee.violations, []);
    offend(card, cr);
    t.match(card.referee.violations, [objection]);
  });
}

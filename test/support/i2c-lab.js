// Opens a simulated card over its I2C bus, in this process, through the production code.
import './paths.js';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { openI2c } from '../../transports/i2c/target.ts';
import { Lab } from '../../transports/sim/lab.ts';
import { checkCardsContent } from './rig.js';

/** `chip` is an address, `auto` or `none`. */
export const i2cTarget = (card, chip = 'auto') => openI2c(card.spec.name, card.i2c, chip);

/** As `openSim`. */
export function openOverI2c(t, name, { allow = [], faulty = false, chip } = {}) {
  const lab = new Lab([name]);
  const open = (given) => i2cTarget(lab.card(given), chip);
  const transport = { name: 'i2c', list: () => [], resolve: (given) => given, open };
  const session = new Session(new Catalog(BUILT_IN_PLUGINS), [transport]);
  const dev = session.open(name, allow);
  t.teardown(() => {
    session.close();
    if (!faulty) checkCardsContent(t.parent, lab.status());
  });
  return { dev, card: lab.card(name), lab, session };
}

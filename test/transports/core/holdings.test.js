import { runInThisContext } from 'node:vm';
import t from 'tap';
import { heldNow, releaseLocks } from '../../../transports/core/holdings.ts';
import { openSim } from '../../support/lab.js';

/** Ends JavaScript inside the card's nth config call, without running any `finally`. */
function cutShort(card, callNumber, work) {
  const { writeConfig } = card;
  let calls = 0;
  card.writeConfig = (...args) => {
    writeConfig.apply(card, args);
    if (++calls === callNumber) for (;;);
  };
  globalThis.work = work;
  try {
    runInThisContext('work()', { timeout: 40 });
  } catch (error) {
    if (error.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  }
  delete card.writeConfig;
}

t.test('locks that JavaScript never released are given back by the host', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  dev.temp.read();
  const everHeld = new Set();
  for (let callNumber = 1; callNumber < 60; callNumber += 2) {
    cutShort(card, callNumber, () => dev.temp.read());
    for (const name of Object.keys(card.semaphores.held())) everHeld.add(name);
    t.strictSame([releaseLocks(), heldNow(), card.semaphores.held()], [[], [], {}]);
  }
  t.strictSame([...everHeld], ['VSEC', 'ICMD'], 'the cuts did leave locks held');
  t.equal(dev.temp.read(), 47);
});

t.test("another holder's semaphore is left alone", async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5,fault=stuck-command-semaphore', { faulty: true });
  t.throws(() => dev.temp.read(), { code: 'semaphore-held', message: /ICMD .* key 4194305/ });
  releaseLocks();
  t.strictSame(card.semaphores.held(), { ICMD: 0x400001 });
});

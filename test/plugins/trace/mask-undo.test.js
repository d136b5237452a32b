import t from 'tap';
import { reportUndos } from '../../../transports/core/holdings.ts';
import { openSim } from '../../support/lab.js';

t.test('a mask set during a stream is what a supervisor would put back', async (t) => {
  const { dev } = openSim(t, 'sim:cx5', { allow: ['write'] });
  const told = [];
  reportUndos((undos) => told.push(undos.map(({ args }) => args)));
  dev.trace.mask(1, 0);
  const stream = dev.trace.stream({ mask: ['ICMD'], sources: ['temperature'] });
  await stream.next();
  dev.trace.mask(6, 2);
  await stream.return();
  t.strictSame(told, [[[1, 0]], [[6, 2]], []]);
  t.has(dev.trace.mask(), { mask: 6, level: 'warning' });
});

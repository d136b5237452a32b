import t from 'tap';
import { nearestName, withNearest } from '../../../transports/core/nearest.ts';

t.test('the nearest name', async (t) => {
  for (const [typed, names, nearest] of [
    ['sensor_indx', ['slot_index', 'sensor_index'], 'sensor_index'],
    ['SensorIndex', ['sensor_index'], 'sensor_index'],
    ['brun', ['brom', 'run', 'burn'], 'burn'],
    ['temp', ['temperature_threshold', 'temperature'], 'temperature'],
    ['reed', ['feed', 'read'], 'read'],
    ['Q', ['v', 'q'], 'q'],
    ['x', ['v', 'q'], undefined],
    ['', ['v'], undefined],
    ['banana', ['burn', 'query'], undefined],
    ['read', ['read'], undefined],
    ['a'.repeat(101), ['a'.repeat(102)], undefined],
  ])
    t.equal(nearestName(typed, names), nearest, typed);
});

t.test('it leads the hint', async (t) => {
  t.equal(withNearest('reed', ['read'], 'See help.'), 'Did you mean read? See help.');
  t.equal(withNearest('reed', ['read']), 'Did you mean read?');
  t.equal(withNearest('other', ['read'], 'See help.'), 'See help.');
  t.equal(withNearest('other', ['read']), undefined);
});

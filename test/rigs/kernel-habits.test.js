// The lab's files do to mftsh what Linux does. vm-driver.test.js runs the same scripts on Linux.
import t from 'tap';
import { HABITS, LOCKDOWN_HABITS, scriptOf, sectionsOf } from '../support/kernel-habits.js';
import { mstflint, needs, program, rig } from '../support/needs.js';
import { checkRigClean, inLab } from '../support/rig.js';

const host = {
  card: '0000:03:00.0',
  load: 'echo load >$MFTSH_LAB/mlx5_core',
  unload: 'echo unload >$MFTSH_LAB/mlx5_core',
  restart: 'echo restart >$MFTSH_LAB/mlx5_core',
};

for (const [name, habit] of Object.entries({ ...HABITS, ...LOCKDOWN_HABITS })) {
  t.test(name, needs(rig, mstflint, program('lspci', 'pciutils')), async (t) => {
    const results = inLab(['sim:cx5'], { all: scriptOf(habit, host) });
    habit.check(t, sectionsOf(results.all), host);
    checkRigClean(t, results);
  });
}

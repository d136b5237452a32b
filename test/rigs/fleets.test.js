import t from 'tap';
import { blocksOf } from '../support/docs.js';
import { needs, program, rig } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { overSsh, sshd } from '../support/remote-rig.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { jsonLines } from '../support/run.js';

const [, temperatures, piped, metrics] = blocksOf('fleets.md', 'sh');
const CARDS = ['sim:cx5,temp=52', 'sim:cx5-recovery'];
const jq = program('jq', 'jq');

t.test(
  'the clush recipes, with a host down',
  needs(sshd, jq, program('clush', 'clustershell')),
  async (t) => {
    const down = `pid=$(cat $RIG/node2.pid); kill $pid; wait_for '! listening 127.0.0.2:22'`;
    const seen = overSsh(
      CARDS,
      { down, temperatures, log: 'cat fleet.log', piped },
      { hosts: ['node1', 'node2', 'node3'] },
    );
    const rowsOf = (host) => `${host}\t0000:03:00.0\t52\n${host}\t0000:04:00.0\trecovery-mode\n`;
    t.equal(seen.temperatures.stdout, `${rowsOf('node1')}${rowsOf('node3')}node2\n`);
    t.match(seen.log.stdout, /127.0.0.2 port 22: Connection refused/);
    t.strictSame(
      jsonLines(seen.piped.stdout)
        .map(({ host, results }) => `${host} ${results}`)
        .sort(),
      ['node1 16777216', 'node1 16777216', 'node3 16777216', 'node3 16777216'],
    );
    checkRigClean(t, seen);
  },
);

t.test('the textfile recipe', needs(rig, jq, program('promtool', 'prometheus')), async (t) => {
  const folder = scratch();
  const seen = inLab(CARDS, {
    job: `sh ${scratchFile('mftsh-metrics', metrics)} ${folder} && ls ${folder}`,
    check: `promtool check metrics <${folder}/mftsh.prom && cat ${folder}/mftsh.prom`,
  });
  t.has(seen.job, { status: 0, stdout: 'mftsh.prom\n' });
  t.has(seen.check, { status: 0, stderr: '' });
  t.match(seen.check.stdout, /{device="0000:03:00.0",sensor="\w+",kind="chip",index="0"} 52\n/);
  t.match(
    seen.check.stdout,
    /healthy{device="0000:03:00.0"} 1\n.*healthy{device="0000:04:00.0"} 0\n$/,
  );
  checkRigClean(t, seen);
});

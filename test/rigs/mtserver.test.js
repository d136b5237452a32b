import t from 'tap';
import { blocksOf } from '../support/docs.js';
import { needs, program } from '../support/needs.js';
import { fixture, scratch, scratchFile } from '../support/paths.js';
import { inServedLab, loopback, overMtserver } from '../support/remote-rig.js';
import { checkRigClean } from '../support/rig.js';
import { jsonLines } from '../support/run.js';

const vendorServer = program('mstmtserver', 'mstflint');
const errorOf = ({ stderr }) => jsonLines(stderr)[0].error;
const LIST = scratchFile('list.csv', '0x1000,300,\n0xf0000,8,\n');
const LOOK = `[dev.info.chip, await dev.dump.cr({ list: "${LIST}" }), dev.cr.read(0x1004),
  await dev.flash.read(0, 64), dev.info.hardwareId === 0x20d ? dev.temp.read() : dev.reg.get("MGIR")]`;
const FILL = 'for (let n = 0; n < 300; n++) dev.cr.write(0x1000 + n * 4, n * 7)';

/** Requests of the exchange recorded from the vendor's server, which ours must answer alike. */
const SCRIPT = String.raw`V\0R 0xf0014\0O 0x00000001 $LOCAL\0O x\0R 0x000f0014\0R 983060\0R f0014\0W 0x2000 0xdeadbeef\0R 020000\0W 0x2000\0W 0x2000 zz\0A 3\0A 2\0Q\0C\0C\0\0`;

t.test('our client reads alike through both servers', needs(loopback, vendorServer), async (t) => {
  for (const card of ['sim:cx5', 'sim:cx3pro']) {
    const steps = {
      far: `MFTSH_NO_ADDON=1 mftsh --json --allow write -d $CARD -e '${FILL}; ${LOOK}'`,
      local: `mftsh --json -d $LOCAL -e '${LOOK}'`,
      add: 'mftsh mst remote add 127.0.0.1 --json',
      script: `exec 5<>/dev/tcp/127.0.0.1/23108; printf "${SCRIPT}" >&5; tr '\\0' '\\n' <&5`,
    };
    const [vendor, ours] = [true, false].map((vendor) => overMtserver([card], steps, { vendor }));
    for (const seen of [vendor, ours]) {
      t.equal(seen.far.stderr, '');
      t.equal(jsonLines(seen.far.stdout)[0][2], 7);
      t.equal(seen.far.stdout, seen.local.stdout);
      t.has(jsonLines(seen.add.stdout)[0], [{ chip: jsonLines(seen.far.stdout)[0][0] }]);
      checkRigClean(t, seen);
    }
    t.match(vendor.script.stdout, /^O 1.4\nE Not opened\n.*O 0xdeadbeef\n.*E Not opened\n$/s);
    if (card === 'sim:cx5') t.equal(ours.script.stdout, vendor.script.stdout);
  }
});

t.test('mst server and mst remote, as in the manual', needs(loopback), async (t) => {
  const state = scratch();
  const card = '/dev/mst/localhost:23108,@dev@mst@mt4119_pciconf0';
  const seen = inServedLab(
    ['sim:cx5', 'sim:cx5-recovery'],
    {
      start: 'mftsh mst server start --json | tee first; ss -Hltn | grep -o "127.0.0.1:23108"',
      again: 'mftsh mst server start 23109',
      add: 'mftsh mst remote add localhost',
      status: 'mftsh mst status -v',
      read: `mftsh mcra ${card} 0xf0014; mftsh -d localhost:23108,@dev@mst@mt525_pciconf0 -e dev.info.recovery`,
      write: `mftsh --json mcra ${card} 0x1000 1`,
      unlisted: 'mftsh --json mcra localhost:23108,sim:cx5 0',
      stop: `mftsh mst server stop && ended $(grep -oP '"pid":\\K\\d+' first) && ss -Hltn`,
      down: `mftsh --json mcra ${card} 0`,
      exposed: 'mftsh mst server start --bind 0.0.0.0; ss -Hltn',
      peers: `mftsh mst server start 99 --bind 0.0.0.0 --peers 127.0.0.9 >/dev/null
        mftsh --json mst remote add 127.0.0.1:99; mftsh mst server stop`,
      locks: `mftsh mst server start --writable >/dev/null
        mftsh -d ${card} --allow write -e 'dev.cr.read(0xf0400); await sleep(300000)' & client=$!
        wait_for held; mftsh mst server stop; held || echo free; kill $client`,
      stranger: `sleep 300 & other=$!
        sed "s/4242/$other/" ${fixture('server-v1.json')} >${state}/mftsh/server-$(uname -n).json
        mftsh mst server stop; kill $other && echo alive`,
      del: 'mftsh mst remote del localhost; mftsh mst status | grep -c localhost',
      recipe: `set -e\n${blocksOf('remote.md', 'sh')[1]}`,
    },
    { env: { XDG_STATE_HOME: state } },
  );
  t.match(seen.start.stdout, /"writable":false.*\n127.0.0.1:23108\n$/);
  t.match(seen.again, { status: 1, stderr: /already running, on port 23108/ });
  t.match(seen.add.stdout, `-I- Added 2 remote devices\n    ${card}\n`);
  t.match(seen.status.stdout, `Remote MST devices:\n${'-'.repeat(19)}\n${card}\n`);
  t.match(seen.status.stdout, /MST server:\n-+\n +127.0.0.1 port 23108, read-only/);
  t.equal(seen.read.stdout, '0x0000020d\ntrue\n');
  t.match(errorOf(seen.write), { code: 'permission', hint: /--writable/ });
  t.equal(errorOf(seen.unlisted).code, 'no-device');
  t.has(seen.stop, { status: 0, stdout: '-I- The server on port 23108 has stopped\n' });
  t.match(errorOf(seen.down), { code: 'unreachable', message: /ECONNREFUSED/ });
  t.equal(seen.exposed.stdout, '');
  t.match(seen.exposed.stderr, /needs a list of allowed peers/);
  t.equal(errorOf(seen.peers).code, 'unreachable');
  t.match(seen.peers.stdout, /port 99 has stopped/);
  t.match(seen.locks.stdout, /has stopped\nfree\n/);
  t.equal(seen.stranger.stdout, '-I- No server is running\nalive\n');
  t.match(seen.del.stdout, /^-I- Removed 2 remote devices\n.*\n0\n$/s);
  t.match(seen.recipe, { stdout: /\n47\n-I- Removed.*has stopped\n$/s });
  checkRigClean(t, seen);
});

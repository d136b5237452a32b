import t from 'tap';
import { blocksOf } from '../support/docs.js';
import { mstflint, needs } from '../support/needs.js';
import { countReplies, loggingReplies, overSsh, sshd } from '../support/remote-rig.js';
import { scratchFile } from '../support/paths.js';
import { checkRigClean } from '../support/rig.js';
import { jsonLines } from '../support/run.js';

const errorOf = ({ stderr }) => jsonLines(stderr)[0].error;

t.test('over a real sshd, a card gives what it gives locally', needs(sshd, mstflint), async (t) => {
  const look = `[dev.info.chip, dev.cr.readBlock(0xf0000, 8), dev.temp.read(),
    await dev.flash.read(0, 64), dev.reg.get("MGIR").fw_info]`;
  const gets = (count) => `for (let n = 0; n < ${count}; n++) dev.temp.read()`;
  const seen = overSsh(['sim:cx5,temp=61', 'sim:cx3pro'], {
    local: `mftsh --json -d $LOCAL -e '${look}'`,
    far: `MFTSH_NO_ADDON=1 MFTSH_SYSFS=/nowhere mftsh --json -d $CARD -e '${look}'`,
    write: `mftsh mcra ssh://root@far:22/dev/mst/mt4103_pciconf0 0x1000 77 && mstmcra \${LOCALS[1]} 0x1000`,
    gets: `${loggingReplies('one')} mftsh -d $CARD -e '${gets(1)}' && ${countReplies('one')}
      ${loggingReplies('six')} mftsh -d $CARD -e '${gets(6)}' && ${countReplies('six')}`,
    dump: `${loggingReplies('trips')} mftsh mstdump ssh://far/sim:cx5 >far.txt &&
      mftsh mstdump sim:cx5 | cmp - far.txt && wc -l <far.txt && ${countReplies('trips')}`,
    add: 'mftsh mst remote add ssh://far >/dev/null && mftsh mst status | sed -n "/^Remote/,\\$p"',
    doctor: 'mftsh doctor --json $CARD',
    recipe: `set -e\n${blocksOf('remote.md', 'sh')[0].replaceAll('node1', 'far')}`,
    jump: `MFTSH_SSH='ssh -J far' mftsh mcra ssh://127.0.0.1/03:00.0 0xf0014`,
    noCard: 'mftsh --json mcra ssh://far/09:00.0 0',
    noServer: 'mftsh --json mcra ssh://far:2/03:00.0 0',
    noProgram: 'MFTSH_REMOTE_PROGRAM=absent mftsh --json mcra $CARD 0',
  });
  t.match(jsonLines(seen.far.stdout)[0], ['ConnectX-5', { 5: 0x20d }, 61, /^4d544657/]);
  t.equal(seen.far.stdout, seen.local.stdout);
  t.equal(seen.write.stdout, '0x0000004d\n');
  const [one, six] = jsonLines(seen.gets.stdout);
  t.equal(six - one, 5, 'a register get is one round trip');
  const [dwords, trips] = jsonLines(seen.dump.stdout);
  t.ok(dwords > 40_000 && trips <= 30, `${dwords} dwords in ${trips} round trips`);
  t.match(
    seen.add.stdout,
    /ssh:\/\/far\/0000:03:00.0\n +Chip revision is: 00\nssh:\/\/far\/0000:04/,
  );
  t.match(
    jsonLines(seen.doctor.stdout)[0].filter(({ path }) => ['ssh', 'config'].includes(path)),
    [
      { subject: 'ssh://far', state: 'ok' },
      { subject: 'ssh://far/0000:03:00.0', state: 'ok' },
    ],
  );
  t.match(seen.recipe.stdout, /^0x0000020d\n61 °C\n.*mftsh answers there/s);
  t.equal(seen.jump.stdout, '0x0000020d\n');
  t.match(errorOf(seen.noCard), { code: 'no-device', message: /^far: no Mellanox device/ });
  t.match(errorOf(seen.noServer), { code: 'unreachable', message: /Connection refused/ });
  t.match(errorOf(seen.noProgram), { code: 'unreachable', message: /absent: .*not found/ });
  checkRigClean(t, seen);
});

const BORROW = `const following = (async () => {
    for await (const _ of dev.trace.stream({ mask: ["ICMD"], level: "info" })); })();
  while (dev.trace.mask().level !== "info") await sleep(20);
  dev.cr.write(0x10, 4242, { space: "semaphores" });
  dev.cr.read(0xf0400); dev.cr.write(0xf0420, 0); print("holding"); await following`;
const STATE = `mftsh --json -d $LOCAL -e '[dev.trace.mask().mask, dev.cr.read(0xf0420)]'
  ls /sys/kernel/tracing/instances`;

t.test('a link that is closed or cut leaves nothing behind', needs(sshd), async (t) => {
  const borrow = (name) => `
    mftsh -d $CARD --allow write -e '${BORROW}' >${name} 2>&1 & client=$!
    wait_for 'grep -q holding ${name}'; held && echo held`;
  const tidy = `wait_for '! held && [ -z "$(ls /sys/kernel/tracing/instances)" ]'; ${STATE}`;
  const seen = overSsh(['sim:cx5'], {
    before: `mftsh -d $LOCAL --allow write -e 'dev.trace.mask(5); dev.cr.write(0xf0420, 1)'; ${STATE}`,
    killed: `${borrow('a')}; mftsh --json -d $LOCAL -e 'dev.cr.read(0xf0420)'; kill -9 $client; ${tidy}`,
    cut: `export MFTSH_REMOTE_TIMEOUT=5; ${borrow('b')}
      ip link set lo down; ${tidy}; wait $client; grep -o 'the link to .* is down' b | head -1`,
  });
  t.equal(seen.before.stdout, '[5,1]\n');
  t.equal(seen.killed.stdout, 'held\n0\n[5,1]\n');
  t.equal(seen.cut.stdout, 'held\n[5,1]\nthe link to ssh://far is down\n');
  checkRigClean(t, seen);
});

t.test('a trace is timed by our clock, whatever the far one says', needs(sshd), async (t) => {
  const code = `const now = () => Number(process.hrtime.bigint() / 1000n), start = now();
    for await (const e of dev.trace.stream({ mask: ["ICMD"] })) {
      if (e.message.includes("0x900a")) { print([e.timeUs - start, now() - e.timeUs]); break }
      dev.temp.read() }`;
  const seen = overSsh(['sim:cx5'], {
    trace: `unshare --time --fork --monotonic 1000000 mftsh --json -d $CARD -e '${code}'`,
    after: `mftsh --json -d $LOCAL -e 'dev.trace.mask().mask'; ls /sys/kernel/tracing/instances`,
  });
  const gaps = jsonLines(seen.trace.stdout)[0];
  t.ok(
    gaps.every((gap) => Math.abs(gap) < 300e6),
    `the event is ${gaps} µs from its cause and its arrival`,
  );
  t.equal(seen.after.stdout, '0\n');
  checkRigClean(t, seen);
});

/** At a prompt on a host with no card, where the terminal sends Ctrl-C to ssh too. */
const AT_THE_PROMPT = `
  import { CTRL_C, CTRL_D, openTerminal } from '${new URL('../support/terminal.js', import.meta.url)}';
  const terminal = openTerminal({ teardown() {} }, 'mftsh', []);
  await terminal.enter('use("ssh://far/03:00.0"); 0');
  terminal.type('print("go" + "ing"); for (;;) dev.flash.info()\\r');
  await terminal.shows(/going/);
  terminal.type(CTRL_C);
  console.log(await terminal.enter('dev.cr.read(0xf0014)'));
  terminal.type(CTRL_D);
  await terminal.ended;`;

t.test('Ctrl-C at the prompt cancels the line, and keeps the link', needs(sshd), async (t) => {
  const seen = overSsh(['sim:cx3pro'], {
    prompt: `node ${scratchFile('user.mjs', AT_THE_PROMPT)}`,
  });
  t.strictSame([seen.prompt.stdout, seen.prompt.stderr], ['0x000001f7\n', '']);
  checkRigClean(t, seen);
});

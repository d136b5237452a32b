import { join } from 'node:path';
import t from 'tap';
import { mstflint, needs, rig } from '../support/needs.js';
import { MFTSH, ROOT, scratch } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { mftsh } from '../support/run.js';

const FOLDER = '/tmp/mstflint_lockfiles';
const CONFIG = '/sys/bus/pci/devices/0000:03:00.0/config';
const READ_ID = 'mftsh mcra 03:00.0 0xf0014';
const TEMPERATURE = '-d 03:00.0 -e "dev.temp.read()"';
const FLASH_READ = '-d 03:00.0 -e "dev.flash.read(0, 64)"';

const killed = (holding, after, args, prefix = '') =>
  `KILL_HOLDING='${holding}' KILL_AFTER=${after} ${prefix} ${process.execPath} ` +
  `-r ${join(ROOT, 'test/support/kill-when-held.cjs')} ${MFTSH} ${args}`;
const held = (step) => step.cards[0].heldSemaphores.toSorted();
const released = (what) =>
  new RegExp(`released ${what} of 0000:03:00.0, held since mftsh process \\d+ died`);

/** Shell for a live process that has the card open, as another tool would, while `command` runs. */
const besideTool = (command) =>
  `exec 7<${CONFIG}; sleep 600 & exec 7<&-; ${command}; status=$?; kill $!; wait; exit $status`;

t.test('the VSEC and ICMD semaphores, in a pid namespace too', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx5'], {
    kill: killed('VSEC,ICMD', 20, TEMPERATURE),
    record: `head -1 ${FOLDER}/*_mftsh_locks_*`,
    next: besideTool(READ_ID),
    vendor: 'mstmcra 03:00.0 0xf0014',
    // Its id there is 2, which out here belongs to a live process or to none.
    killInside: `unshare --pid --fork bash -c '"$@"; exit' - env ${killed('VSEC,ICMD', 20, TEMPERATURE)}`,
    doctor: 'mftsh doctor 03:00.0',
    files: `ls ${FOLDER} | grep -c mftsh`,
  });
  t.equal(seen.kill.status, 137);
  t.strictSame(held(seen.kill), ['ICMD', 'VSEC']);
  t.equal(seen.record.stdout, 'mftsh-locks 1\n');
  t.has(seen.next, { status: 0, stdout: '0x0000020d\n' });
  t.strictSame(held(seen.killInside), ['ICMD', 'VSEC']);
  for (const { stderr } of [seen.next, seen.doctor]) {
    t.match(stderr, released('the VSEC semaphore'));
    t.match(stderr, released('the ICMD semaphore'));
  }
  t.equal(seen.vendor.stdout, '0x0000020d\n');
  t.equal(seen.files.stdout, '0\n', 'no record is left');
  checkRigClean(t, seen);
});

t.test('a shell that was open already frees them when it meets them', needs(rig), async (t) => {
  const code = `dev.temp.read();
    process.getBuiltinModule("node:child_process").spawnSync("bash", ["-c", process.env.VICTIM]);
    print(dev.temp.read())`;
  const env = { VICTIM: killed('VSEC,ICMD', 20, TEMPERATURE) };
  const seen = inLab(['sim:cx5'], { shell: `mftsh -d 03:00.0 -e '${code}'` }, { env });
  t.match(seen.shell, { status: 0, stdout: /^47/, stderr: released('the ICMD semaphore') });
  checkRigClean(t, seen);
});

t.test('the flash semaphore, with cache replacement paused', needs(rig), async (t) => {
  const seen = inLab(['sim:cx5-recovery'], {
    kill: killed('flash', 50, FLASH_READ),
    beside: besideTool('mftsh mcra 03:00.0 0xf0420'),
    // The same path in a lab inside this one is another card, and a lock file is none.
    next: `mkfifo opened done
      mftsh sim exec -d sim:cx5 -- bash -c 'exec 7<${CONFIG} 8>0000:03:00.0_config; echo >opened; read <done' &
      read <opened; mftsh mcra 03:00.0 0xf0420; echo >done; wait`,
  });
  t.equal(seen.beside.stdout, '0x00000000\n');
  t.match(seen.beside.stderr, /Nothing is released, because process \d+ \(\w+\) has the card open/);
  t.strictSame(held(seen.beside), ['flash']);
  t.equal(seen.next.stdout, '0x00000001\n');
  t.match(seen.next.stderr, released('the flash semaphore, the flash pause at 0xf0420'));
  checkRigClean(t, seen);
});

t.test('the tools HCR and the locks of a ConnectX-3 write', needs(rig), async (t) => {
  const WRITE = 'dev.flash.write(0x100000, new Uint8Array(256))';
  const seen = inLab(['sim:cx3pro'], {
    killInCommand: killed(
      'tools HCR',
      10,
      '-d 03:00.0 -e "dev.reg.raw(0x9020, new Uint8Array(160))"',
    ),
    first: READ_ID,
    // By then a page is half sent, and the part is still selected.
    killInWrite: killed('flash,flash programming', 400, `-d 03:00.0 --allow flash -e "${WRITE}"`),
    second: 'mftsh -d 03:00.0 --json -e "dev.flash.read(0x100000, 256)"',
  });
  t.match(seen.first.stderr, released('the tools HCR semaphore'));
  t.match(seen.second.stderr, released('the flash programming semaphore, the flash semaphore'));
  t.match(seen.second.stdout, /^"(00)+(ff)+"$/m, 'no command went into the page');
  checkRigClean(t, seen);
});

t.test('the programming lock and the update handle of a burn', needs(rig), async (t) => {
  const image = join(scratch(), 'new.bin');
  mftsh(['-d', 'sim:cx5,fw=16.36.1000', '-e', `dev.fw.save('${image}')`]);
  const burn = `-d 03:00.0 --allow flash -e "dev.fw.burn('${image}', { yes: true })"`;
  const seen = inLab(['sim:cx5'], {
    kill: killed('update handle,ICMD', 700, burn),
    next: READ_ID,
  });
  t.hasStrict(
    held(seen.kill).filter((lock) => lock !== 'VSEC'),
    ['ICMD', 'semaphore 0x10', 'update handle'],
  );
  t.match(
    seen.next.stderr,
    released('the flash programming lock, the update handle, the ICMD semaphore'),
  );
  checkRigClean(t, seen);
});

t.test('any other holder is only reported', needs(rig, mstflint), async (t) => {
  const ticket = (bytes) =>
    `printf '${bytes}' | dd of=${CONFIG} bs=4 seek=51 conv=notrunc status=none`;
  const seen = inLab(['sim:cx5'], {
    kill: killed('VSEC', 3, TEMPERATURE),
    retaken: `mstmcra -c 03:00.0 && ${ticket('\\7\\7\\7\\7')} && ${READ_ID}`,
    stopped: `mstmcra -c 03:00.0; ${killed('VSEC', 3, TEMPERATURE, 'KILL_WITH=SIGSTOP')} &
      while grep -q '^State:.[^TZ]' /proc/$!/status; do sleep 0.05; done
      ${READ_ID}; kill -CONT $!; wait $!`,
  });
  for (const step of [seen.retaken, seen.stopped]) {
    t.match(step.stderr, /the VSEC semaphore of 0000:03:00.0 is held/);
    t.notMatch(step.stderr, /released/);
  }
  t.strictSame(held(seen.retaken), ['VSEC']);
  t.match(seen.stopped, { status: 0, stdout: /^47/m }, 'a holder that was only stopped goes on');
  checkRigClean(t, seen);
});

t.test('a record that others could have made or moved proves nothing', needs(rig), async (t) => {
  const RECORD = `${FOLDER}/*_mftsh_locks_*`;
  const tampered = (change, undo) => `${change}; ${READ_ID}; ${undo}`;
  const seen = inLab(['sim:cx5'], {
    kill: killed('ICMD', 20, TEMPERATURE),
    openFolder: `mftsh mcra -c 03:00.0; ${tampered(`chmod 777 ${FOLDER}`, `chmod 755 ${FOLDER}`)}`,
    openFile: tampered(`chmod 666 ${RECORD}`, `chmod 600 ${RECORD}`),
    readOnly: tampered(
      `mount -n -o remount,bind,ro ${FOLDER}`,
      `mount -n -o remount,bind,rw ${FOLDER}`,
    ),
    rebooted: `printf z | dd of=$(ls ${RECORD}) bs=1 seek=14 conv=notrunc status=none; ${READ_ID}`,
    files: `ls ${FOLDER} | grep -c mftsh`,
  });
  for (const name of ['openFolder', 'openFile', 'readOnly', 'rebooted']) {
    t.match(seen[name], { stdout: /0x0000020d\n$/, stderr: /^$/ }, name);
    t.strictSame(held(seen[name]), ['ICMD']);
  }
  t.equal(seen.files.stdout, '0\n', 'a record of an earlier boot is removed');
});

t.test('an update that removal cut off can be tried again', needs(rig), async (t) => {
  const burn = (onProgress) =>
    `mftsh -d 03:00.0 --allow flash --json -e 'const fs = await import("node:fs");
      (await dev.fw.burn("new.bin", { yes: true, onProgress: ${onProgress} })).route'`;
  const remove = `({ phase, done }) => /Sending/.test(phase) && done > 0 &&
    fs.writeFileSync("/sys/bus/pci/devices/0000:03:00.0/remove", "1")`;
  const seen = inLab(['sim:cx5,size=1'], {
    image: 'mftsh flint -d sim:cx5,size=1,fw=16.36.1000 ri new.bin',
    cutOff: burn(remove),
    retry: `echo 1 >/sys/bus/pci/rescan; ${burn('() => {}')}`,
  });
  t.match(seen.cutOff, { status: 1, stderr: /was removed from the PCI bus/ });
  t.match(seen.retry, { status: 0, stdout: '"mcc"\n', stderr: /released .*the update handle/ });
  checkRigClean(t, seen);
});

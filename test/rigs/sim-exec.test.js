import { readFileSync, readdirSync } from 'node:fs';
import t from 'tap';
import { needs, rig } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { checkRigClean, inLab, labCommand } from '../support/rig.js';
import { jsonLines, mftsh, run } from '../support/run.js';

t.test('it passes on the status and input, and leaves no mount', needs(rig), async (t) => {
  const result = run(...labCommand([], ['sh', '-c', 'cat; ls /sys/bus/pci/devices; exit 7']), {
    input: 'typed\n',
  });
  const addresses = [3, 4, 5, 6, 7].map((bus) => `0000:0${bus}:00.0\n`).join('');
  t.strictSame(result, { status: 7, stdout: `typed\n${addresses}`, stderr: '' });
  t.notMatch(readFileSync('/proc/self/mounts', 'utf8'), 'mftsh-lab');
});

t.test('a bad card or command is named', needs(rig), async (t) => {
  t.match(run(...labCommand(['sim:cx99'], ['true'])), { status: 1, stderr: /no model .* "cx99"/ });
  t.match(run(...labCommand([], ['no-such-program'])), { status: 127, stderr: /no-such-program/ });
  t.match(mftsh(['sim', 'exec']), { status: 2, stderr: /needs a command/ });
});

t.test('--strict fails a program that skips the semaphore', needs(rig), async (t) => {
  const config = '/sys/bus/pci/devices/0000:03:00.0/config';
  const poke = `printf '\\2\\0\\0\\0' | dd of=${config} bs=4 seek=49 conv=notrunc status=none`;
  const [unshare, args] = labCommand(['sim:cx5'], ['sh', '-c', poke]);
  t.match(run(unshare, args), { status: 0, stderr: /written without the VSEC semaphore/ });
  t.equal(run(unshare, args.toSpliced(args.indexOf('--'), 0, '--strict')).status, 1);
});

t.test('every name form opens the right card by the right path', needs(rig), async (t) => {
  const forms = {
    '03:00.0': '0000:03:00.0 vsec',
    mlx5_0: '0000:03:00.0 vsec',
    enp4s0: '0000:04:00.0 bar',
    '/dev/mst/mt4099_pci_cr0': '0000:04:00.0 bar',
    '/dev/mst/mt4099_pciconf0': '0000:04:00.0 old-gateway',
    '/dev/mst/mt4099_pciconf1': '0000:05:00.0 old-gateway',
    '/dev/mst/mt4099_pci_cr1': '0000:05:00.0 old-gateway',
    '/sys/bus/pci/devices/0000:04:00.0/config': '0000:04:00.0 old-gateway',
  };
  const code = `for (const name of ${JSON.stringify(Object.keys(forms))}) {
    const { info } = open(name); print(info.name, info.access) }`;
  const seen = inLab(['sim:cx5', 'sim:cx3,bar=on', 'sim:cx3'], {
    opened: `mftsh -e '${code}'`,
    status: 'mftsh mst status',
    doctor: 'mftsh doctor --json',
  });
  t.strictSame(seen.opened.stdout.trim().split('\n'), Object.values(forms));
  t.match(seen.status.stdout, /mt4099_pci_cr0 +- PCI direct access.\n +domain.*=0000:04:00.0/);
  t.equal(seen.status.configCalls, 0, 'listing touches no card');
  const states = jsonLines(seen.doctor.stdout)[0].filter(({ path }) => path === 'bar');
  t.match(states, [{ state: 'ok' }, { state: 'unavailable', nextStep: /Config access/ }]);
  checkRigClean(t, seen);
});

t.test('a trace comes through tracefs, and is tidied away', needs(rig), async (t) => {
  const code = `for await (const e of dev.trace.stream({ mask: ["ICMD"] })) {
    if (e.message.includes("0x900a")) { print(e.pciAddress); break }
    dev.temp.read() }`;
  const seen = inLab(['sim:cx7', 'sim:cx5'], {
    trace: `mftsh -d 04:00.0 -e '${code}'`,
    instances: 'ls /sys/kernel/tracing/instances',
  });
  t.equal(seen.trace.stdout, '0000:04:00.0\n');
  t.has(seen.instances, { status: 0, stdout: '' });
  checkRigClean(t, seen);
});

t.test('state=DIR is shared with runs in process', needs(rig), async (t) => {
  const folder = scratch();
  inLab([`sim:cx5,state=${folder}`], { write: 'mftsh mcra 03:00.0 0x1000 77' });
  t.strictSame(readdirSync(folder), ['card.json', 'flash.bin']);
  t.equal(mftsh(['mcra', `sim:cx5,state=${folder}`, '0x1000']).stdout, '0x0000004d\n');
});

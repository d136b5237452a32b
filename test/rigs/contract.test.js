// The transport contract, on every path that needs no virtual machine.
import t from 'tap';
import { contractFor } from '../support/contract.js';
import { fabric, onFabric } from '../support/fabric.js';
import { kernelRig, onI2c, underLockdown } from '../support/kernel-rig.js';
import { needs, rig } from '../support/needs.js';
import { loopback, overMtserver, overSsh, sshd } from '../support/remote-rig.js';
import { checkRigClean, inLab } from '../support/rig.js';

const CARD = 'cx5,size=1';
const { expected, failures, commandFor, expectedWithout } = await contractFor(CARD, '16.36.1000');

t.test('in process', async (t) => {
  t.strictSame(expected.blocks, expected.singles, 'block reads agree with single reads');
  t.has(expected, {
    identity: ['ConnectX-5', 0x20d],
    temperature: 47,
    update: 'mcc',
    burn: [{ version: '16.36.1000' }, { ok: true }],
  });
  t.strictSame(failures, ['refusal bad-argument', 'unknown firmware-refused']);
});

const lockdown = (module) => (cards, steps) => underLockdown(cards, steps, { modules: [module] });

for (const [transport, need, inRig, device, lacks, card = CARD] of [
  ['VSEC', rig, inLab, '03:00.0', []],
  ['the old gateway', rig, inLab, '03:00.0', [], `${CARD},gateway=old`],
  ['the kernel driver', kernelRig, lockdown('driver'), '03:00.0', []],
  ['fwctl', kernelRig, lockdown('fwctl'), '03:00.0', ['cr']],
  ['I2C', kernelRig, onI2c, '/dev/mst/mtusb-1', ['vpd']],
  ['in-band by LID', fabric, onFabric, 'lid-3', ['vpd']],
  ['in-band by route', fabric, onFabric, 'ibdr-0.1.2', ['vpd']],
  ['ssh', sshd, overSsh, '$CARD', []],
  ['mtserver', loopback, overMtserver, '$CARD', ['vpd']],
]) {
  t.test(transport, needs(need), async (t) => {
    const seen = inRig([`sim:${card}`], { all: commandFor(device) });
    t.equal(seen.all.status, 0, seen.all.stderr);
    t.strictSame(JSON.parse(seen.all.stdout), expectedWithout(lacks));
    checkRigClean(t, seen);
  });
}

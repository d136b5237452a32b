// Runs many tests in one boot of the virtual machine.
import tap from 'tap';
import { mstflint, needs, program } from '../../support/needs.js';
import { checkCardsContent } from '../../support/rig.js';
import { virtualMachine } from './boot-files.js';
import { Machine, addressOfSlot } from './machine.js';

export const [CX5, CX3] = [addressOfSlot(0), addressOfSlot(1)];
export const CARDS = { [CX5]: 'cx5,size=1', [CX3]: 'cx3pro,size=1' };
export const AS_NOBODY = 'setpriv --reuid=65534 --regid=65534 --clear-groups';

/**
 * Claims the ConnectX-3's BAR, as mlx4_core would, and then leaves the card alone. The simulator
 * lacks the firmware that mlx4_core needs to stay bound.
 */
export const CLAIM_CX3 = `modprobe uio_cif; echo 15b3 1007 >/sys/bus/pci/drivers/hilscher/new_id`;
export const RELEASE_CX3 = 'rmmod uio_cif';

const TOOLS = [
  program('lspci', 'pciutils'),
  program('i2cdetect', 'i2c-tools'),
  program('devlink', 'iproute2'),
];
/** A driver that binds while a test keeps the VSEC locked does without its crash dumps. */
const KERNEL_COMPLAINT = /^.*(Call Trace|mlx5_core(?!.*crdump).*(fail|timeout|lost)).*$/gim;
const BOOT_TIMEOUT_MS = 1_200_000;

/** `tests` are `(t, vm)` by name. They run in order, and each must leave the cards content. */
export function inOneBoot(name, tests, { kernelOptions } = {}) {
  const options = needs(virtualMachine, mstflint, ...TOOLS);
  tap.setTimeout(BOOT_TIMEOUT_MS);
  tap.test(name, { ...options, timeout: BOOT_TIMEOUT_MS }, async (t) => {
    const cards = Object.values(CARDS).map((card) => `sim:${card}`);
    const vm = await Machine.boot(cards, kernelOptions);
    t.teardown(() => vm.stop());
    for (const [title, test] of Object.entries(tests)) {
      await t.test(title, options, async (t) => {
        await test(t, vm);
        checkCardsContent(t, vm.status());
      });
    }
    const complaints = (await vm.must('dmesg')).match(KERNEL_COMPLAINT) ?? [];
    t.strictSame(complaints, [], 'the kernel and the driver have no complaint');
  });
}

/** Puts a new card in that slot. */
export const renew = (vm, address) => vm.fit(address, `sim:${CARDS[address]}`);

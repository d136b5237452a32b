// Starts QEMU in software emulation, with no network device, and a PCIe bus for each card.
import { spawn } from 'node:child_process';
import { cpus } from 'node:os';
import { bootFiles } from './boot-files.js';
import { MEMORY_BYTES } from './memory.js';

const MEMORY = `${MEMORY_BYTES >> 20}M`;
/** The descriptors that QEMU is given. Each card has one from `cards` on. */
const Fd = { memory: 3, agent: 4, qtest: 5, cards: 6 };

function kernelLine(more) {
  // Told the clock's rate, the kernel skips a calibration that can hang on a busy host.
  const clock = `tsc=reliable tsc_early_khz=${(cpus()[0].speed || 2500) * 1000}`;
  return `console=ttyS0 loglevel=5 panic=-1 reboot=t mitigations=off ${clock} ${more}`;
}

const share = (tag, path, options) => [
  ['-fsdev', `local,id=${tag},path=${path.replaceAll(',', ',,')},security_model=none${options}`],
  ['-device', `virtio-9p-device,fsdev=${tag},mount_tag=${tag}`],
];

export function startQemu({ cards, memory, exchange, kernelOptions }) {
  const { kernel, initramfs } = bootFiles(exchange);
  const ram = `id=ram,size=${MEMORY},share=on,mem-path=/proc/self/fd/${Fd.memory}`;
  const args = [
    ['-accel', 'tcg', '-cpu', 'qemu64', '-M', 'microvm,pcie=on,rtc=on,memory-backend=ram'],
    ['-m', MEMORY, '-object', `memory-backend-file,${ram}`],
    ['-nodefaults', '-no-user-config', '-nic', 'none', '-display', 'none', '-no-reboot'],
    ['-kernel', kernel, '-initrd', initramfs, '-append', kernelLine(kernelOptions)],
    ['-serial', 'stdio'],
    ...share('host', '/', ',readonly=on,multidevs=remap'),
    ...share('exchange', exchange, ''),
    ['-chardev', `socket,id=agent,fd=${Fd.agent}`, '-device', 'virtio-serial-device'],
    ['-device', 'virtserialport,chardev=agent'],
    // The proxy's own interrupts need KVM, so the cards send theirs as stores, through this.
    ['-chardev', `socket,id=qtest,fd=${Fd.qtest}`, '-qtest', 'chardev:qtest', '-qtest-log', 'none'],
    ...Array.from({ length: cards }, (_, index) => [
      ['-device', `pcie-root-port,id=port${index},chassis=${index + 1}`],
      ['-device', `x-pci-proxy-dev,id=card${index},bus=port${index},fd=${Fd.cards + index}`],
    ]),
  ].flat(2);
  // QEMU must not outlive a test that is killed.
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', 'qemu-system-x86_64', ...args], {
    stdio: ['ignore', 'pipe', 'pipe', memory.fd, ...Array(2 + cards).fill('pipe')],
  });
  const { [Fd.agent]: agent, [Fd.qtest]: qtest } = child.stdio;
  // A socket fails only when QEMU ends, and that is reported by itself.
  for (const socket of child.stdio) socket?.on('error', () => undefined);
  return { child, agent, qtest: qtest.resume(), cardSockets: child.stdio.slice(Fd.cards) };
}

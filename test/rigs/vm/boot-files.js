// Debian's kernel, as fetch-kernel.sh leaves it, and an initramfs that reaches the host's files.
import { chmodSync, copyFileSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { quote } from 'shell-quote';
import { program } from '../../support/needs.js';
import { ROOT, scratch } from '../../support/paths.js';
import { run } from '../../support/run.js';

const KERNEL = join(ROOT, '.cache/kernel');
const HERE = join(ROOT, 'test/rigs/vm');
const BOOT_MODULES = ['virtio_mmio', '9pnet_virtio', '9p', 'overlay'];

/** The reason to skip, or nothing. */
export const virtualMachine = () =>
  (process.arch !== 'x64' && 'needs an x86-64 host, whose programs the guest runs') ||
  program('qemu-system-x86_64', 'qemu-system-x86')() ||
  program('busybox', 'busybox-static')() ||
  program('cpio', 'cpio')() ||
  program('modprobe', 'kmod')() ||
  (!existsSync(KERNEL) && "needs Debian's kernel: run test/rigs/vm/fetch-kernel.sh");

function shell(script, cwd) {
  const { status, stdout, stderr } = run('bash', ['-eo', 'pipefail', '-c', script], { cwd });
  if (status !== 0) throw new Error(`${script}: ${stderr}`);
  return stdout;
}

export function bootFiles(exchange) {
  const [version] = readdirSync(join(KERNEL, 'lib/modules'));
  const settings = {
    KERNEL,
    EXCHANGE: exchange,
    NODE: process.execPath,
    AGENT: join(HERE, 'agent.js'),
  };
  const root = scratch({
    settings: Object.entries(settings)
      .map(([name, value]) => `${name}=${quote([value])}\n`)
      .join(''),
  });
  copyFileSync(join(HERE, 'init.sh'), join(root, 'init'));
  chmodSync(join(root, 'init'), 0o755);
  shell('mkdir bin modules; cp "$(command -v busybox)" bin', root);

  const plan = shell(`modprobe -d ${quote([KERNEL])} -S ${version} -aD ${BOOT_MODULES.join(' ')}`);
  // Numbered, since each must follow those that it depends on.
  [...new Set(plan.match(/(?<=^insmod ).*\.ko\S*/gm))].forEach((path, index) =>
    shell(`xz -dcf ${quote([path])} >modules/${100 + index}.ko`, root),
  );
  const initramfs = join(scratch(), 'initramfs');
  shell(`find . | cpio --quiet -o -H newc -R 0:0 >${quote([initramfs])}`, root);
  return { kernel: join(KERNEL, `boot/vmlinuz-${version}`), initramfs };
}

import {
  type Command,
  type DeviceEntry,
  type Plugin,
  hex,
  parseCommandLine,
  refuseExtra,
  usageError,
} from '../contract/index.js';

const NAME_COLUMNS = 33;
const NOTES: Record<DeviceEntry['state'], string[]> = {
  ready: [],
  recovery: ['In recovery mode: no firmware is running.'],
  'virtual-function': ['A virtual function: it has no register access.'],
  'unknown-chip': ['An unknown chip: mftsh will not open it.'],
};

function heading(title: string): string {
  return `${title}:\n${'-'.repeat(title.length + 1)}`;
}

function entryText(name: string, title: string, details: string[]): string {
  const indented = details.map((line) => ' '.repeat(NAME_COLUMNS + 2) + line);
  return [`${name.padEnd(NAME_COLUMNS - 1)} - ${title}`, ...indented].join('\n');
}

function describe(device: DeviceEntry): string[] {
  const { name, chip, pciAddress, pciId, barAddress, revision, aliases, state } = device;
  if (pciAddress === null)
    return [entryText(name, `${device.transport.toUpperCase()} access.`, [])];
  const place = `domain:bus:dev.fn=${pciAddress}`;
  const mstNames = aliases.filter((alias) => alias.startsWith('/dev/mst/'));
  const otherNames = aliases.filter((alias) => !mstNames.includes(alias));
  const facts = [
    ...(revision === null ? [] : [`Chip revision is: ${hex(revision, 2).slice(2).toUpperCase()}`]),
    [chip ?? `PCI id ${hex(pciId ?? 0, 4)}`, ...otherNames].join(', '),
    ...NOTES[state],
  ];
  if (mstNames.length === 0) {
    const title = device.transport === 'sim' ? 'Simulated card.' : 'PCI function.';
    return [entryText(name, title, [place, ...facts])];
  }
  return mstNames.map((mstName) =>
    mstName.includes('_pci_cr')
      ? entryText(mstName, 'PCI direct access.', [
          `${place} bar=${hex(barAddress ?? 0, 8)} size=0x100000`,
          ...facts,
        ])
      : entryText(mstName, 'PCI configuration cycles access.', [
          `${place} addr.reg=88 data.reg=92`,
          ...facts,
        ]),
  );
}

const command: Command = {
  name: 'mst',
  summary: 'Lists the devices and their names.',
  usage: 'status',
  suggest: () => ['status'],
  run(args, host): void {
    const [action, ...extra] = parseCommandLine(args, {}).operands;
    if (action !== 'status') {
      const problem = action === undefined ? 'Missing command' : `Unknown command: ${action}`;
      throw usageError(problem, { hint: 'Try "mst status". No start step is needed.' });
    }
    refuseExtra(extra);
    const devices = host.devices();
    const text = [
      heading('MST modules'),
      '    None are needed: devices are reached through sysfs.\n',
      heading('MST devices'),
      ...(devices.length > 0 ? devices.flatMap(describe) : ['    No MST devices were found.']),
    ];
    host.emit(devices, text.join('\n'));
  },
};

export const mstPlugin: Plugin = { name: 'mst', commands: [command] };

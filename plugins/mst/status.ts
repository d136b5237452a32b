// mst status, in the form of the MFT manual's appendices B and F.
import {
  type CommandHost,
  type DeviceEntry,
  hex,
  isLocal,
  mstServer,
  parseCommandLine,
  refuseExtra,
} from '../contract/index.js';
import { serverText } from './server.js';

const NAME_COLUMNS = 33;
const NOTES: Record<DeviceEntry['state'], string[]> = {
  ready: [],
  recovery: ['In recovery mode: no firmware is running.'],
  'virtual-function': ['A virtual function: it has no register access.'],
  'unknown-chip': ['An unknown chip: mftsh will not open it.'],
};

const isMstName = (name: string): boolean => name.startsWith('/dev/mst/');
const indented = (line: string): string => ' '.repeat(NAME_COLUMNS + 2) + line;
const revisionText = (revision: number): string => hex(revision, 2).slice(2).toUpperCase();

function revisionLines({ revision }: DeviceEntry): string[] {
  return revision === null ? [] : [`Chip revision is: ${revisionText(revision)}`];
}

function heading(title: string): string {
  return `${title}:\n${'-'.repeat(title.length + 1)}`;
}

function entryText(name: string, title: string, details: string[]): string {
  return [`${name.padEnd(NAME_COLUMNS - 1)} - ${title}`, ...details.map(indented)].join('\n');
}

function describe(device: DeviceEntry): string[] {
  const { name, chip, pciAddress, pciId, barAddress, aliases, state } = device;
  const mstNames = aliases.filter(isMstName);
  if (pciAddress === null) {
    const adapter = mstNames.find((alias) => alias.includes('mtusb-'));
    return adapter === undefined
      ? [entryText(name, `${device.transport.toUpperCase()} access.`, [])]
      : [entryText(adapter, 'USB to I2C adapter as I2C master', [name])];
  }
  const place = `domain:bus:dev.fn=${pciAddress}`;
  const otherNames = aliases.filter((alias) => !mstNames.includes(alias));
  const facts = [
    ...revisionLines(device),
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

/** What `-v` adds: each local function on one line, for grep. */
function pciTable(devices: readonly DeviceEntry[]): string[] {
  const rows = devices.flatMap(({ name, chip, revision, pciAddress, aliases }) => {
    if (pciAddress === null) return [];
    const type = `${chip ?? 'NA'}${revision === null ? '' : `(rev:${revisionText(revision)})`}`;
    const interfaces = aliases.filter((alias) => !isMstName(alias)).join(',') || '-';
    const names = aliases.some(isMstName) ? aliases.filter(isMstName) : [name];
    return names.map((each) => [type, each, pciAddress, interfaces]);
  });
  if (rows.length === 0) return [];
  const titles = ['DEVICE_TYPE', 'MST', 'PCI', 'INTERFACES'];
  const all = [titles, ...rows];
  const widths = titles.map((_, column) => Math.max(...all.map((row) => row[column]?.length ?? 0)));
  return all.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [[heading(title), ...lines].join('\n')];
}

export async function showStatus(args: readonly string[], host: CommandHost): Promise<void> {
  const { flags, operands } = parseCommandLine(args, { verbose: 'v' });
  refuseExtra(operands);
  const devices = host.devices();
  const local = devices.filter(isLocal);
  const server = flags.verbose && (await mstServer()).runningServer();
  const added = (transport: string, facts: (device: DeviceEntry) => string[]): string[] =>
    devices
      .filter((device) => device.transport === transport)
      .flatMap((device) => [
        device.name,
        ...[...facts(device), ...(flags.verbose ? [device.chip ?? []].flat() : [])].map(indented),
      ]);
  const sections = [
    section('MST modules', ['    None are needed: devices are reached through sysfs.']),
    section(
      'MST devices',
      local.length > 0 ? local.flatMap(describe) : ['    No MST devices were found.'],
    ),
    section(
      'Inband devices',
      added('inband', () => []),
    ),
    section('Remote MST devices', added('remote', revisionLines)),
    section('PCI devices', flags.verbose ? pciTable(local) : []),
    section('MST server', server ? [`    ${serverText(server)}`] : []),
  ];
  host.emit(devices, sections.flat().join('\n\n'));
}

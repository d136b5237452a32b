// What the simulated firmware can say, and the string database that holds it. The words are ours.

export const TraceLevel = { debug: 0, info: 1, warning: 2 };

export interface TraceString {
  readonly className: string;
  readonly format: string;
  readonly level: number;
}

const says = (className: string, format: string, level = TraceLevel.info): TraceString => ({
  className,
  format,
  level,
});

export const Message = {
  thermalReport: says('MANAGEMENT', 'simulated thermal report: asic %d C', TraceLevel.warning),
  registerGet: says('ICMD', 'access_reg: get 0x%04x'),
  registerSet: says('ICMD', 'access_reg: set 0x%04x'),
  badMethod: says('ICMD', 'access_reg: bad method 0x%04x'),
  flashRead: says('FLASH', 'flash: read %d bytes at 0x%x'),
  sensorRead: says('MANAGEMENT', 'therm: sensor %d read'),
  doorbell: says('CMD_IF', 'cmd_if: doorbell %d', TraceLevel.warning),
  injectionArmed: says('PHY_IB', 'phy: port %d armed to spoil %d packets'),
  adminStatus: says('PHY_MANAGER', 'phy: port %d admin status %d'),
};

/** What firmware says by itself each second. `%d` is how often it has done so. */
export const HOUSEKEEPING = [
  says('CMD_IF', 'cmd_if: queue idle, %d doorbells served', TraceLevel.debug),
  says('PHY_MANAGER', 'phy_manager: port 1 link up, poll %d'),
  says('PHY_MANAGER', 'phy_manager: port 2 link up, poll %d'),
  says('PWR', 'pwr: budget check %d passed'),
  says('ICM', 'icm: free list walked, pass %d', TraceLevel.debug),
  says('PCI', 'pci: link steady, check %d', TraceLevel.debug),
];

export const STRING_UNIT_BYTES = 64;

interface StringSection {
  readonly base: number;
  readonly bytes: Buffer;
}

/** The driver finds no string at a section's first byte. Source: Linux mlx5/core/diag/fw_tracer.c. */
function section(base: number, strings: TraceString[]): StringSection {
  const text = Buffer.from(`\0${strings.map(({ format }) => format).join('\0')}\0`);
  const units = Math.ceil(text.length / STRING_UNIT_BYTES);
  return { base, bytes: Buffer.concat([text], units * STRING_UNIT_BYTES) };
}

export function stringSections(): StringSection[] {
  const { injectionArmed, adminStatus, ...general } = Message;
  return [
    section(0xb46180, [...Object.values(general), ...HOUSEKEEPING]),
    section(0x103b200, [injectionArmed, adminStatus]),
  ];
}

/** As the driver's printf would, for the conversions that these formats use. */
export function formatted({ format }: TraceString, parameters: readonly number[]): string {
  let next = 0;
  return format.replace(/%(\d*)([dx])/g, (_all, width: string, kind: string) =>
    (parameters[next++] ?? 0).toString(kind === 'x' ? 16 : 10).padStart(Number(width), '0'),
  );
}

import { type View, hex } from '../contract/index.js';
import { LEVELS, type Level, type ModuleReport, QUANTITIES, type Quantity } from './report.js';

const SHOWN: Record<Quantity, { name: string; unit: string; digits: number }> = {
  temperatureC: { name: 'Temperature', unit: '°C', digits: 2 },
  voltageV: { name: 'Voltage', unit: 'V', digits: 4 },
  txBiasMa: { name: 'TX bias', unit: 'mA', digits: 3 },
  txPowerMw: { name: 'TX power', unit: 'mW', digits: 4 },
  rxPowerMw: { name: 'RX power', unit: 'mW', digits: 4 },
};
const ABSENT = 'not available';
const LABEL_COLUMNS = 15;

const levelName = (level: Level): string => level.replace(/[A-Z]/, ' $&').toLowerCase();

function amount(quantity: Quantity, value: number | null, dbm: number | null = null): string {
  if (value === null) return ABSENT;
  const { unit, digits } = SHOWN[quantity];
  return `${value.toFixed(digits)} ${unit}${dbm === null ? '' : ` (${dbm.toFixed(2)} dBm)`}`;
}

export const showModule: View<ModuleReport> = (report, { paint, safe, table }) => {
  const { cmis, thresholds, alarms, lanes, wavelengthNm } = report;
  const wrong = report.checksums
    .filter(({ ok }) => !ok)
    .map(
      ({ name, stored, computed }) => `${name} holds ${hex(stored, 2)}, not ${hex(computed, 2)}`,
    );
  const text = (value: string | null | undefined): string | null => (value ? safe(value) : null);
  const facts = {
    Module: report.module?.toString(),
    Type: `${report.type} (${report.standard}${cmis ? ` ${cmis.revision}` : ''})`,
    Vendor: text(report.vendor) ?? ABSENT,
    'Vendor OUI': report.vendorOui,
    'Part number': text(report.partNumber) ?? ABSENT,
    Revision: text(report.revision),
    'Serial number': text(report.serialNumber) ?? ABSENT,
    Date: report.date,
    Connector: report.connector,
    Wavelength: wavelengthNm === null ? null : `${wavelengthNm} nm`,
    State: cmis?.state,
    Firmware: cmis?.firmwareVersion,
    Temperature: amount('temperatureC', report.temperatureC),
    Voltage: amount('voltageV', report.voltageV),
    Checksums: report.checksumOk ? paint.green('good') : paint.red(`BAD: ${wrong.join('; ')}`),
    'Pages not read': report.missingPages.join(', '),
  };
  const laneRows = lanes.map((lane) => [
    String(lane.lane),
    amount('txBiasMa', lane.txBiasMa),
    amount('txPowerMw', lane.txPowerMw, lane.txPowerDbm),
    amount('rxPowerMw', lane.rxPowerMw, lane.rxPowerDbm),
    paint.red(
      [lane.rxLos && 'RX LOS', lane.txLos && 'TX LOS', lane.txFault && 'TX fault']
        .filter(Boolean)
        .join(', '),
    ),
  ]);
  const limitRows = QUANTITIES.flatMap((quantity) =>
    thresholds
      ? [
          [
            SHOWN[quantity].name,
            ...LEVELS.map((level) => amount(quantity, thresholds[quantity][level])),
          ],
        ]
      : [],
  );
  const alarmRows = QUANTITIES.flatMap((quantity) =>
    LEVELS.flatMap((level) => {
      const raised = alarms.filter((alarm) => alarm.quantity === quantity && alarm.level === level);
      const shown = paint[level.endsWith('Alarm') ? 'red' : 'yellow'](levelName(level));
      return raised.length > 0
        ? [[SHOWN[quantity].name, shown, raised.flatMap(({ lane }) => lane ?? []).join(', ')]]
        : [];
    }),
  );
  const tables: [string[], string[][]][] = [
    [['lane', 'TX bias', 'TX power', 'RX power', 'signals'], laneRows],
    [['threshold', ...LEVELS.map(levelName)], limitRows],
    [['flagged', 'level', 'lanes'], alarmRows],
  ];
  return [
    Object.entries(facts)
      .flatMap(([name, value]) =>
        value ? `${paint.dim(`${name}:`.padEnd(LABEL_COLUMNS))} ${value}` : [],
      )
      .join('\n'),
    ...tables.flatMap(([header, rows]) => (rows.length > 0 ? table(header, rows) : [])),
  ].join('\n\n');
};

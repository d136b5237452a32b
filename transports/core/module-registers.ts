// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb.
import { type FieldPlace, layout } from './register-layout.js';

/** The memory of a cable or transceiver. Data follows the header, in the module's byte order. */
export const MCIA = layout({
  name: 'MCIA',
  id: 0x9014,
  bytes: 0x94,
  fields: {
    status: [0x00, 0, 8],
    slot_index: [0x00, 12, 4],
    module: [0x00, 16, 8],
    device_address: [0x04, 0, 16],
    page_number: [0x04, 16, 8],
    i2c_device_address: [0x04, 24, 8],
    size: [0x08, 0, 16],
    bank_number: [0x08, 16, 8],
  },
  indexes: [
    'slot_index',
    'module',
    'device_address',
    'page_number',
    'i2c_device_address',
    'size',
    'bank_number',
  ],
});
/** Every firmware takes `mostBytes` a call. Source: mstflint mtcr_ul/mtcr_cables.c. */
export const MCIA_DATA = { offset: 0x10, mostBytes: 48, longBytes: 128 };
/** Bit 34 of MCAM's features: firmware takes `longBytes`. */
export const MCIA_LONG_FEATURE: FieldPlace = [0x30, 2, 1];

export const MciaStatus = {
  good: 0,
  noEeprom: 1,
  notSupported: 2,
  notConnected: 3,
  typeInvalid: 4,
  i2cError: 9,
  disabled: 0x10,
  pageRefused: 0x11,
} as const;

/** The state of a cage. It is only ever read: a set can reset the module. */
export const PMAOS = layout({
  name: 'PMAOS',
  id: 0x5012,
  bytes: 0x10,
  fields: {
    oper_status: [0x00, 0, 4],
    admin_status: [0x00, 8, 4],
    module: [0x00, 16, 8],
    slot_index: [0x00, 24, 4],
    error_type: [0x04, 8, 5],
  },
  indexes: ['module', 'slot_index'],
});
/** `disabled` is in the database of mstflint 4.21, and not in later ones. */
export const ModuleState = { plugged: 1, unplugged: 2, failed: 3, disabled: 4 } as const;
/** The admin status under which the module's state means nothing. */
export const PMAOS_DISABLED = 2;
export const PMAOS_BUS_STUCK = 2;
/** The other error types of a module that has failed. */
export const PMAOS_ERRORS: Partial<Record<number, string>> = {
  0: 'it is over the power budget',
  1: "it is another maker's, and of long range",
  3: 'its EEPROM is bad or unsupported',
  4: 'its part number is not on the list',
  5: 'the cable is unsupported',
  6: 'it is too hot',
  7: 'it has a short circuit',
  8: 'its PMD type is not enabled',
  12: "it is over the PCIe slot's power",
};

/** Bytes 0 to 127 are always visible, and byte 127 chooses the page behind the rest. */
export const MODULE_MEMORY = {
  address: 0x50,
  diagnosticsAddress: 0x51,
  pageBytes: 128,
  pageSelect: 127,
};

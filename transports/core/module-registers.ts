// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb.
import { layout } from './register-layout.js';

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
export const MCIA_DATA = { offset: 0x10, mostBytes: 48 };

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

/** Bytes 0 to 127 are always visible, and byte 127 chooses the page behind the rest. */
export const MODULE_MEMORY = {
  address: 0x50,
  diagnosticsAddress: 0x51,
  pageBytes: 128,
  pageSelect: 127,
};

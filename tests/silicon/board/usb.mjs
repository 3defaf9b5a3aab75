// The computer's end of the USB cable. The package's own is infinitely fast, and never stalls.
import { USBCDC } from './rp2350.mjs';

const PACKET_NS = 64e9 / 700_000; // a little faster than any Pico 2 has been measured
const BUFFER_BYTES = 16384; // what the computer takes in while no program reads
const DTR_AND_RTS = 3;
const SETUP_NS = 1e6;

export class UsbHost {
  constructor(mcu) {
    this.serial = new USBCDC(mcu.usbCtrl);
    this.present = false;
    this.open = false;
    this.toBoard = [];
    this.fromBoard = [];
    this.size = 0;
    this.stalled = false;
    const enumerated = mcu.clock.createAlarm(() => {
      this.present = true;
      this.setOpen(false);
    });
    this.serial.onDeviceConnected = () => enumerated.schedule(SETUP_NS);
    this.serial.onSerialData = (packet) => {
      if (!this.open) return;
      this.fromBoard.push(packet);
      this.size += packet.length;
    };
    const acknowledge = mcu.usbCtrl.indicateBufferReady.bind(mcu.usbCtrl);
    this.packetSent = mcu.clock.createAlarm(() => {
      this.stalled = this.size >= BUFFER_BYTES;
      if (!this.stalled) acknowledge(this.serial.inEndpoint, false);
    });
    mcu.usbCtrl.indicateBufferReady = (endpoint, out) => {
      if (out || endpoint !== this.serial.inEndpoint) acknowledge(endpoint, out);
      else this.packetSent.schedule(PACKET_NS);
    };
  }

  setOpen(open) {
    this.open = open;
    this.serial.cdcSetControlLineState(open ? DTR_AND_RTS : 0);
    this.take();
  }

  /** Hands the board as much as it has room for. */
  deliver() {
    const { serial, toBoard } = this;
    while (toBoard.length && !serial.txFIFO.full) serial.txFIFO.push(toBoard.shift());
    if (serial.pendingOutReadSize && !serial.txFIFO.empty) {
      const room = serial.pendingOutReadSize;
      serial.pendingOutReadSize = 0;
      serial.deliverOutData(room);
    }
  }

  take() {
    const data = Buffer.concat(this.fromBoard);
    this.fromBoard = [];
    this.size = 0;
    if (this.stalled) this.packetSent.schedule(PACKET_NS);
    this.stalled = false;
    return data;
  }
}

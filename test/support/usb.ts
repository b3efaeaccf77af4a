// Equal USB microphones, named as udev and WirePlumber name them.
import { startDevice } from './graph.ts';
import { until } from './processes.ts';
import { plugInMicrophone } from './sound.ts';

/** WirePlumber adds `.2` to the name of whichever of two came second. */
export async function plugInUsbMicrophone(world, { port, hertz, isSecond = false }) {
  const stem = `usb-Acme_Mic-00${isSecond ? '.2' : ''}`;
  const properties = {
    'device.name': `alsa_card.${stem}`,
    'device.product.name': 'Mic',
    'device.vendor.id': '0x1234',
    'device.product.id': '0x0001',
    'device.serial': 'Acme_Mic',
    'device.bus-path': `pci-0000:00:14.0-usb-0:${port}:1.0`,
  };
  const card = await startDevice(world.host, 'sound-card', ...Object.entries(properties).flat());
  const isThisCard = ({ info }) => info?.props['device.bus-path'] === properties['device.bus-path'];
  const device = await until('the card', async () => (await world.host.dump('Device')).find(isThisCard));
  const nodeName = `alsa_input.${stem}.mono-fallback`;
  const microphone = await plugInMicrophone(world, [hertz], {
    name: nodeName,
    layout: 'mono',
    properties: { 'device.id': device.id },
  });
  async function close() {
    await microphone.close();
    await card.close();
    await until('the unplug', async () =>
      (await world.gateway.sources()).every((source) => source.nodeName !== nodeName || !source.online),
    );
  }
  return { ...microphone, close };
}

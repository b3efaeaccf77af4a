import { expect, test } from 'vitest';
import { mayMoveScene } from '../../../server/access/mask-rules.ts';

test('of the controls of V4L2 and libcamera, only those that set the look are free under a mask', () => {
  const moving = `pan-absolute tilt-relative pan-speed pan-reset zoom-absolute zoom-continuous horizontal-flip rotate
    scalercrop ScalerCrop digital-multiplier auto-framing field-of-view image-stabilization region-of-interest-rectangle
    params id-019a090d`;
  const free = `brightness contrast saturation hue gamma gain sharpness backlight-compensation power-line-frequency
    white-balance-automatic white-balance-temperature auto-exposure exposure-time-absolute exposure-dynamic-framerate
    focus-absolute focus-automatic-continuous red-balance color-effects AeEnable AwbEnable AnalogueGain`;
  expect(moving.split(/\s+/).filter((name) => !mayMoveScene(name))).toEqual([]);
  expect(free.split(/\s+/).filter(mayMoveScene)).toEqual([]);
});

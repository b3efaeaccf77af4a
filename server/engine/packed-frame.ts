// A frame goes from a worker to the main thread as a list. Node would copy an object's keys with it, and look each up
// again, which costs more than the values do.
import type { Parent } from '../base/thread.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { Report } from './messages.ts';

/** The fields of a frame that a worker can set. All are required, so the compiler notices one that `unpack` leaves out. */
type Fields = { [Name in Exclude<keyof MediaFrame, 'isAfterRestart'>]: MediaFrame[Name] };

function pack(key: string, frame: MediaFrame) {
  const { data, timeUs, keyframe, width, height, isBridge, isOwn, colour, fullBitrate, fullMode } = frame;
  return [key, data, timeUs, keyframe, width, height, isBridge, isOwn, colour, fullBitrate, fullMode] as const;
}

export type PackedReport = Report | ReturnType<typeof pack>;

/** Returns a parent that packs the frames among its reports. */
export const packingFrames = (parent: Parent<PackedReport>): Parent<Report> => ({
  report: (report, transfer) =>
    parent.report(report.type === 'frame' ? pack(report.key, report.frame) : report, transfer),
  fail: parent.fail,
});

export function unpack(report: PackedReport): Report {
  if ('type' in report) return report;
  const [key, data, timeUs, keyframe, width, height, isBridge, isOwn, colour, fullBitrate, fullMode] = report;
  const frame: Fields = { data, timeUs, keyframe, width, height, isBridge, isOwn, colour, fullBitrate, fullMode };
  return { type: 'frame', key, frame };
}

/** Reads rpicam-apps' post-processing files: a JSON object with a key for each stage, in order. */

import { block, defaulted, flag, integer, optional } from "../../algorithms/schema.ts";
import * as v from "valibot";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { checkBlock } from "../../tuning/load/check_block.ts";
import {
  describeFinding,
  isError,
  type Problem,
  toFindings,
  warning,
} from "../../tuning/load/findings.ts";
import { NOTE_KEYS } from "../../tuning/load/keys.ts";
import { blankFillers, parseJson } from "../../tuning/load/syntax/json.ts";
import { Unreadable } from "../../tuning/load/syntax/limits.ts";
import { findOffset, type Member, textProblem, toData } from "../../tuning/load/syntax/tree.ts";
import { readText } from "../../tuning/load/text.ts";
import { checkStage, unavailableNeedOf } from "./built_in.ts";
import type { LoresWish } from "./post_processor.ts";
import type { OwnStage } from "./stage.ts";

export interface StageFile {
  stages: OwnStage[];
  lores?: LoresWish;
}

const MAX_BYTES = 2 ** 20;
const MOST_STAGES = 64;
const MOST_ERRORS_SHOWN = 10;
/** The key that holds settings for the program, and not a stage. */
const PROGRAM_KEY = "rpicam-apps";

const PROGRAM_SETTINGS = block({
  lores: optional(
    block({
      width: integer(2, 16_384),
      height: integer(2, 16_384),
      par: defaulted(flag, false, "Keeps its pixels square."),
      format: defaulted(
        v.picklist(["yuv420", "rgb", "bgr"], "yuv420, rgb or bgr"),
        "yuv420",
        "Its pixel format.",
      ),
    }),
    "The small picture.",
  ),
});

/** What one key of the file comes to. */
interface Entry {
  problems: Problem[];
  create?(): OwnStage | Promise<OwnStage>;
  lores?: LoresWish;
}

function checkProgramSettings(settings: unknown): Entry {
  const { parameters, isValid, problems } = checkBlock(PROGRAM_SETTINGS, settings, [PROGRAM_KEY]);
  if (!isValid || !parameters.lores) return { problems };
  const { width, height, par, format } = parameters.lores;
  if (format !== "yuv420") {
    problems.push(warning([PROGRAM_KEY, "lores", "format"], "is ignored; the stages take yuv420"));
  }
  return { problems, lores: { width, height, keepsShape: Boolean(par) } };
}

/** Each key is checked alone, since a stage may come twice, as for motion in two regions. */
async function checkMember(member: Member): Promise<Entry> {
  const { key, node } = member;
  const duplicates: Problem[] = [];
  const settings = toData(node, duplicates, [key]);
  const entry = key === PROGRAM_KEY
    ? checkProgramSettings(settings)
    : await checkStage(key, settings);
  const root = { offset: member.offset, members: [member] };
  const problems = [...duplicates, ...entry.problems]
    .map((problem) => ({ ...problem, offset: findOffset(root, problem) }));
  return { ...entry, problems };
}

function membersOf(text: string): { members: Member[]; problems: Problem[] } {
  try {
    // The warnings of `blankFillers` are about what libcamera would make of a tuning.
    const { root, problems } = parseJson(blankFillers(text).text);
    if (!root.members) {
      throw new Unreadable('the file must be a block of stages, as in {"negate": {}}', root.offset);
    }
    const members = root.members.filter(({ key }) => !NOTE_KEYS.includes(key));
    if (members.length <= MOST_STAGES) return { members, problems };
    throw new Unreadable(`the file has over ${MOST_STAGES} stages`, members[MOST_STAGES].offset);
  } catch (fault) {
    if (!(fault instanceof Unreadable)) throw fault;
    const problems = [...fault.earlier, textProblem("error", fault.message, fault.offset)];
    return { members: [], problems };
  }
}

/** Text in a legacy code page would be drawn with wrong letters. */
function findUndecoded(text: string): Problem[] {
  const offset = blankFillers(text).text.indexOf("\uFFFD");
  return offset < 0 ? [] : [textProblem("error", "this is not UTF-8; save the file so", offset)];
}

export async function loadStageFile(path: string, onNotice: NoticeHandler): Promise<StageFile> {
  const text = await readText(path, "post-processing file", MAX_BYTES);
  const { members, problems } = membersOf(text);
  const entries = await Promise.all(members.map(checkMember));
  const findings = toFindings(
    [...problems, ...findUndecoded(text), ...entries.flatMap(({ problems }) => problems)],
    { text, offsetOf: ({ offset = 0 }) => offset },
    path,
  );
  const errors = findings.filter(isError).slice(0, MOST_ERRORS_SHOWN);
  // The file is sound, but asks for what camtool does not do.
  const isRefused = members.some(({ key }) => unavailableNeedOf(key));
  if (!isRefused) {
    for (const finding of findings) if (!isError(finding)) onNotice(describeFinding(finding));
  }
  if (errors.length) {
    throw new CamtoolError(isRefused ? "usage" : "input", errors.map(describeFinding).join("\n"));
  }
  const stages = await Promise.all(entries.flatMap(({ create }) => create ? [create()] : []));
  if (stages.length === 0) onNotice(`${path} has no stage to run`);
  return { stages, lores: entries.find(({ lores }) => lores)?.lores };
}

/** What the review's page and its server say to each other. */

export const PAGE_SIZE = 24;
/** The most images that one action may decide. */
export const MAX_DECISIONS_AT_ONCE = 1000;
export const PICTURE_SIZES = { small: 200, large: 640, full: 1600 } as const;

/**
 * The page's lists: `issues` are labels that the audit flagged; `useful` and `sure` are the unlabelled images, the most
 * informative or the most confidently predicted first; `decided` have a decision; `all` have a label;
 * `unsettled` have decisions that disagree, and are not trained on until a new decision settles them.
 */
export const LISTS = ['issues', 'useful', 'sure', 'decided', 'all', 'unsettled'] as const;
export type ListName = (typeof LISTS)[number];

const DECISION_KINDS = ['kept', 'relabelled', 'added', 'left out'] as const;
export type DecisionKind = (typeof DECISION_KINDS)[number];

/** Whether a person chose the labels, or accepted a suggestion as it was. */
export const DECISION_WAYS = ['chosen', 'accepted'] as const;
export type DecisionWay = (typeof DECISION_WAYS)[number];

/** The HTTP status that refuses a decision or an undo because the image has changed since the tab saw it. */
export const STALE_STATUS = 409;

export const PROBLEM_TEXTS = { missing: 'is missing', changed: 'has changed since it was listed' } as const;
export type FileProblem = keyof typeof PROBLEM_TEXTS;

/** Where to open a list: `at` an index, or at the image with this `id`. By default, at the first undecided image. */
export interface ListPosition {
  readonly at?: number;
  readonly id?: number;
}

/** Which images of a list to show. `like` and `words` put the closest first, and leave out the test images. */
export interface Filter {
  /** Matches an image's label or, if it has never had one, its suggested label. */
  readonly label?: string;
  /** Text to find in the file's name or, if it has a slash, in its path. */
  readonly name?: string;
  /** The id of an image, to sort the others by similarity to it. */
  readonly like?: number;
  readonly words?: string;
}

/** One of the decisions that disagree about an image. */
export interface Side {
  /** Null if this side left the image out. */
  readonly labels: readonly string[] | null;
  /** Where it was made, to show as it is: "in the page", "in labels.csv", "in the review at /home/ann/run". */
  readonly source: string;
  /** In ISO 8601. */
  readonly time: string;
}

export interface ReviewImage {
  readonly id: number;
  readonly origin: string;
  /** The current labels. Absent for an image that has none yet, is left out or is unsettled. */
  readonly labels?: readonly string[];
  /** The labels that the run was trained or tested with. */
  readonly original?: readonly string[];
  readonly decision?: DecisionKind;
  readonly isTest: boolean;
  /** Stands for the image's labels and decisions as they are now. A `DecisionRequest` sends it back. */
  readonly version: string;
  /** Set while the image is unsettled: two or more. Any decision on the image settles it. */
  readonly sides?: readonly Side[];
  /** Set if the file is missing or changed. Such an image can only be left out. */
  readonly problem?: FileProblem;
}

export interface Item extends ReviewImage {
  /** Whether it still waits for a decision. */
  readonly isOpen: boolean;
  readonly reasons: readonly string[];
  readonly suggested?: readonly string[];
  /** For an unlabelled image, the most probable labels. */
  readonly likeliest?: readonly { readonly label: string; readonly probability: number }[];
  readonly unfamiliar?: boolean;
  readonly copies?: readonly ReviewImage[];
}

/** One page of a list. */
export interface Page {
  readonly list: ListName;
  /** `start` is the index in the list of the page's first item, and `cursor` that of the current image. */
  readonly start: number;
  readonly cursor: number;
  readonly total: number;
  readonly items: readonly Item[];
}

export interface DecisionRequest {
  readonly id: number;
  /** Null leaves the image out. */
  readonly labels: readonly string[] | null;
  /** By default `chosen`. */
  readonly way?: DecisionWay;
  /**
   * The labels that the tab last saw, as the image's `version` then: for ticks, when the first was made. If the image
   * has changed since, the whole action is refused with `STALE_STATUS`.
   */
  readonly version?: string;
}

/** The answer to `POST decide`, whose body is a list of `DecisionRequest`. A tab keeps its own actions, to undo them. */
export interface Decided {
  readonly action: string;
}

/**
 * The body of `POST undo`, which answers with the ids of the action's images. If one of them has been decided again
 * since, or the action is already undone, it is refused with `STALE_STATUS`, and the tab should forget the action.
 */
export interface UndoRequest {
  readonly action: string;
}

/** How the latest model compares with the version that was live before it. */
export interface ModelComparison {
  /** Absent if the two could not be compared. */
  readonly verdict?: 'better' | 'worse' | 'no clear difference';
  /** The verdict with its figures, in sentences. */
  readonly text: string;
}

export interface Summary {
  readonly name: string;
  readonly manifest: string;
  /** The run folder that gets the retrained versions. */
  readonly out: string;
  /** In the order of their number keys. A new class comes last, and none ever changes its place. */
  readonly labels: readonly string[];
  readonly isMultiLabel: boolean;
  readonly canSearchByWords: boolean;
  /** Absent when no unlabelled images were given. */
  readonly pool?: { readonly count: number; readonly notes: readonly string[] };
  readonly open: { readonly issues: number; readonly pool: number; readonly unsettled: number };
  readonly decisions: number;
  /** The latest action from before the review was started that can be undone. It belongs to no open tab. */
  readonly earlierAction?: string;
  /** How many images have other labels than the latest model was trained on. */
  readonly changed: number;
  /** The latest model's score on the test set. Absent until there is a model. */
  readonly score?: {
    readonly name: string;
    readonly value: number;
    readonly interval: readonly number[];
    readonly trained: number;
    readonly tested: number;
  };
  readonly change?: ModelComparison;
  /** If the latest model is not live: why, and how to make it so. */
  readonly heldBack?: string;
  readonly warnings: readonly string[];
  /** What happened to the review's files, such as edits taken from labels.csv, or a line of the log that was dropped. */
  readonly notices: readonly string[];
}

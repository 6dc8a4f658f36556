/** The most that a message's key and value may hold together. It fits a Kafka broker's default limit. */
export const MAX_MESSAGE_BYTES = 1_000_000;
export const DEFAULT_WAIT_MS = 250;

export interface Topic {
  name: string;
  /** The id changes if the topic is deleted and recreated, which invalidates saved offsets. */
  id: string;
  /** How many partitions the topic has. They are numbered from 0, and a Kafka topic can gain more. */
  partitions: number;
}

export interface Message {
  /** Messages with the same key go to the same partition, and so keep their order. Readers do not see the key. */
  key?: string;
  /** Text is sent as UTF-8. */
  value: string | Uint8Array;
}

/** A partition holds the offsets from `start` up to, but not including, `end`. */
export interface OffsetRange {
  start: number;
  end: number;
}

export interface MessageBatch {
  /** The messages' values are views of one large buffer, so copy any that you keep. */
  values: Buffer[];
  /** The offset of each value, in ascending order. There may be gaps. */
  offsets: number[];
  /** The next offset to read, which is the one to checkpoint. */
  next: number;
  /** The partition's end when the batch was read. The lag is `end - next`. */
  end: number;
  /** How many offsets before this batch were skipped, because retention or `trim` had removed them. */
  missed: number;
  /** Kafka's leader epoch of the message before `next`. Save it with `next`. */
  epoch?: number;
}

export interface ReadOptions {
  /** Stops reading, without an error. */
  signal?: AbortSignal;
  /** How long to wait for a message before giving an empty batch. */
  waitMs?: number;
  /**
   * The `epoch` that was saved with the offset. It lets the reader notice a log that was truncated and then grew again.
   */
  epoch?: number;
}

/**
 * A log of messages. It does not track consumers: each saves its offsets and the topic's id in its own checkpoint.
 * A server's failure is a `ServiceError` that names its address, thrown after retries where they can help.
 */
export interface Stream {
  /** The address that error messages show. It holds no secret. */
  readonly address: string;
  /**
   * Set for a log such as a socket, which cannot seek or say how long it is. Its reader stays connected until `read`
   * ends, and its lag is unknown.
   */
  readonly sequential?: boolean;
  /** Finds a topic. Returns undefined if there is no such topic. */
  find(name: string): Promise<Topic | undefined>;
  /** Finds the topic, or creates it. Racing callers get the same one. */
  ensure(name: string): Promise<Topic>;
  /**
   * Resolves once the messages are durable, each stored once, in the order of the calls. Creates the topic if need be.
   * Any number of processes may append at once. After a failure, some of the messages may have been stored.
   * An oversized message fails the call before anything is sent.
   */
  append(name: string, messages: readonly Message[]): Promise<void>;
  /** Returns each partition's range of offsets. Fails permanently if the topic was deleted or recreated. */
  offsets(topic: Topic): Promise<OffsetRange[]>;
  /**
   * Follows one partition from an offset, in batches of about a megabyte at most, and reads only when asked for a batch.
   * An empty batch comes after `waitMs` without messages, so the caller needs no timer to flush or heartbeat.
   * Fails permanently if the topic was deleted or recreated, or if the log has lost messages before `from`.
   */
  read(topic: Topic, partition: number, from: number, options?: ReadOptions): AsyncIterable<MessageBatch>;
  /** Allows the messages before an offset to be removed. Kafka leaves that to the topic's retention. */
  trim(topic: Topic, partition: number, before: number): Promise<void>;
  /** Fails unless the server answers and accepts the credentials. */
  ping(): Promise<void>;
  /** Waits for pending appends, and stops all readers. */
  close(): Promise<void>;
}

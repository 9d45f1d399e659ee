import { Aws, Duration, RemovalPolicy } from 'aws-cdk-lib';
import type { EventPattern } from 'aws-cdk-lib/aws-events';
import { type IGrantable, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { BlockPublicAccess, Bucket, BucketEncryption, type CfnBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { BUCKET_FOLDERS, JOB_REFUSAL } from '../layers/contracts/workflow.js';

type Folder = keyof typeof BUCKET_FOLDERS;

/** What one step does in the bucket. */
export interface Access {
  readonly read?: readonly Folder[];
  readonly write?: readonly Folder[];
  readonly remove?: readonly Folder[];
  /** Whether it also reads the buckets in `readBuckets`, with the keys in `readKeys`. */
  readonly outside?: boolean;
}

export interface StorageProps {
  readonly retain: boolean;
  readonly readBuckets: readonly string[];
  readonly readKeys: readonly string[];
}

const SCRATCH_DAYS = 14;
const CACHE_DAYS = 90;
// Also how long a day's images can wait for enough others to be checked with.
const OBSERVATION_DAYS = 30;
const OLD_VERSION_DAYS = 30;

/** The environment's bucket, and who may do what in it. */
export class Storage extends Construct {
  readonly bucket: Bucket;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: StorageProps,
  ) {
    super(scope, id);
    this.bucket = new Bucket(this, 'Bucket', {
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      encryption: BucketEncryption.S3_MANAGED,
      enforceSSL: true,
      versioned: props.retain,
      removalPolicy: props.retain ? RemovalPolicy.RETAIN : RemovalPolicy.DESTROY,
      lifecycleRules: [
        { prefix: `${BUCKET_FOLDERS.work}/`, expiration: Duration.days(SCRATCH_DAYS) },
        { prefix: `${BUCKET_FOLDERS.features}/`, expiration: Duration.days(CACHE_DAYS) },
        { prefix: `${BUCKET_FOLDERS.observations}/`, expiration: Duration.days(OBSERVATION_DAYS) },
        {
          abortIncompleteMultipartUploadAfter: Duration.days(1),
          ...(props.retain && {
            noncurrentVersionExpiration: Duration.days(OLD_VERSION_DAYS),
            expiredObjectDeleteMarker: true,
          }),
        },
      ],
    });
    // The construct's own eventBridgeEnabled would add a custom resource and its function.
    (this.bucket.node.defaultChild as CfnBucket).notificationConfiguration = {
      eventBridgeConfiguration: { eventBridgeEnabled: true },
    };
  }

  /** Matches the event of a new object with such a key. */
  created(key: string[]): EventPattern {
    return {
      source: ['aws.s3'],
      detailType: ['Object Created'],
      detail: { bucket: { name: [this.bucket.bucketName] }, object: { key } },
    };
  }

  grant({ grantPrincipal }: IGrantable, { read = [], write = [], remove = [], outside }: Access): void {
    const allow = (actions: string[], resources: string[]): void => {
      if (resources.length > 0) grantPrincipal.addToPrincipalPolicy(new PolicyStatement({ actions, resources }));
    };
    const objects = (folders: readonly Folder[]): string[] =>
      folders.map((folder) => this.bucket.arnForObjects(`${BUCKET_FOLDERS[folder]}/*`));
    const others = outside ? this.props.readBuckets.map((name) => `arn:${Aws.PARTITION}:s3:::${name}`) : [];
    // Without ListBucket on the whole bucket, S3 says "denied" for a key that is only missing.
    allow(['s3:ListBucket'], [this.bucket.bucketArn, ...others]);
    allow(['s3:GetObject'], [...objects(read), ...others.map((arn) => `${arn}/*`)]);
    allow(['s3:PutObject', 's3:AbortMultipartUpload'], objects(write));
    allow(['s3:DeleteObject'], objects(remove));
    if (outside && this.props.readKeys.length > 0) {
      const conditions = { StringLike: { 'kms:ViaService': 's3.*.amazonaws.com*' } };
      grantPrincipal.addToPrincipalPolicy(
        new PolicyStatement({ actions: ['kms:Decrypt'], resources: [...this.props.readKeys], conditions }),
      );
    }
  }

  /**
   * Lets a job write the file that says why it refused its input, even if its step writes nothing else in the work
   * folder.
   */
  grantRefusal({ grantPrincipal }: IGrantable): void {
    const resources = [this.bucket.arnForObjects(`${BUCKET_FOLDERS.work}/*/${JOB_REFUSAL.file}`)];
    grantPrincipal.addToPrincipalPolicy(new PolicyStatement({ actions: ['s3:PutObject'], resources }));
  }
}

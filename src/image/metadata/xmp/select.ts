// Which XMP properties a policy keeps.
import type { Warn } from '../../warnings.js';
import { allows, type OutputDescription, type Policy } from '../policy.js';
import { isEncodedData } from '../text.js';
import { Namespace, textsOf, textValue, type XmpProperty, type XmpValue } from './model.js';

function names(namespace: string, list: string): string[] {
  return list.split(' ').map((name) => namespace + name);
}

const CREDITS = new Set([
  ...names(Namespace.dc, 'creator rights'),
  ...names(Namespace.xmpRights, 'Marked Owner UsageTerms WebStatement Certificate'),
  ...names(Namespace.photoshop, 'AuthorsPosition Credit Source'),
  ...names(Namespace.tiff, 'Artist Copyright'),
  ...names(Namespace.cc, 'license attributionName attributionURL morePermissions'),
  ...names(Namespace.plus, 'Version CopyrightStatus CopyrightRegistrationNumber CreditLineRequired LicenseID'),
  ...names(Namespace.plus, 'CopyrightOwner CopyrightOwnerName CopyrightOwnerID CopyrightOwnerImageID'),
  ...names(Namespace.plus, 'ImageCreator ImageCreatorName ImageCreatorID ImageCreatorImageID'),
  ...names(Namespace.plus, 'ImageSupplier ImageSupplierName ImageSupplierID ImageSupplierImageID'),
  ...names(Namespace.plus, 'Licensor LicensorName LicensorID LicensorURL LicensorEmail LicensorImageID'),
  ...names(Namespace.plus, 'DataMining OtherConstraints OtherConditions TermsAndConditionsText TermsAndConditionsURL'),
]);
const PANORAMA_ACROSS = names(
  Namespace.GPano,
  'CroppedAreaImageWidthPixels CroppedAreaLeftPixels FullPanoWidthPixels LargestValidInteriorRectLeft LargestValidInteriorRectWidth',
);
const PANORAMA_DOWN = names(
  Namespace.GPano,
  'CroppedAreaImageHeightPixels CroppedAreaTopPixels FullPanoHeightPixels LargestValidInteriorRectTop LargestValidInteriorRectHeight',
);
const DESCRIPTIVE = new Set([
  ...names(Namespace.dc, 'title description subject language publisher contributor date'),
  ...names(Namespace.xmp, 'CreateDate ModifyDate MetadataDate CreatorTool Label Rating'),
  ...names(Namespace.photoshop, 'Headline DateCreated CaptionWriter Category'),
  ...names(Namespace.tiff, 'Make Model Software ImageDescription XResolution YResolution ResolutionUnit'),
  ...names(Namespace.exif, 'DateTimeOriginal ExposureTime FNumber FocalLength ISOSpeedRatings'),
  ...names(Namespace.Iptc4xmpCore, 'AltTextAccessibility ExtDescrAccessibility'),
  ...names(Namespace.Iptc4xmpExt, 'DigitalSourceType'),
  ...names(Namespace.GPano, 'ProjectionType UsePanoramaViewer CaptureSoftware StitchingSoftware SourcePhotosCount'),
  ...names(Namespace.GPano, 'PoseHeadingDegrees PosePitchDegrees PoseRollDegrees FirstPhotoDate LastPhotoDate'),
  ...names(Namespace.GPano, 'InitialViewHeadingDegrees InitialViewPitchDegrees InitialViewRollDegrees'),
  ...names(
    Namespace.GPano,
    'InitialHorizontalFOVDegrees InitialVerticalFOVDegrees InitialCameraDolly ExposureLockUsed',
  ),
  ...PANORAMA_ACROSS,
  ...PANORAMA_DOWN,
]);
// These describe the old file's pixels and colour, or parts of it that the output does not have.
const STALE = new Set([
  ...names(Namespace.tiff, 'Orientation ImageWidth ImageLength WhitePoint PrimaryChromaticities TransferFunction'),
  ...names(Namespace.exif, 'PixelXDimension PixelYDimension ColorSpace Gamma MakerNote'),
  ...names(Namespace.exifEX, 'Gamma InteroperabilityIndex'),
  ...names(Namespace.xmp, 'Thumbnails'),
  ...names(Namespace.photoshop, 'ICCProfile ColorMode'),
]);
const STALE_NAMESPACES =
  /^http:\/\/ns\.(adobe\.com\/(xmp\/note|hdr-gain-map)|apple\.com\/HDRGainMap|google\.com\/photos\/(dd|1\.0\/(container|camera|image|depthmap|audio)))\//;
/** Names and namespaces are written again too, so they must not be able to carry much. */
const MAX_NAME_LENGTH = 200;

function fullName({ namespace, name }: XmpProperty): string {
  return namespace + name;
}

export function isCredit(property: XmpProperty): boolean {
  return CREDITS.has(fullName(property));
}

function isWanted(property: XmpProperty, policy: Policy): boolean {
  if (STALE.has(fullName(property)) || STALE_NAMESPACES.test(property.namespace)) return false;
  return allows(policy, isCredit(property) ? 'copyright' : DESCRIPTIVE.has(fullName(property)) ? 'safe' : 'all');
}

function selectValue(value: XmpValue, policy: Policy, warn: Warn): XmpValue | undefined {
  if (value.kind === 'struct') {
    // A field is held to the same lists as a property, so that nothing rides inside a kept one.
    const fields = selectFields(value.fields, policy, warn);
    return fields.length > 0 ? { ...value, fields } : undefined;
  }
  if (value.kind === 'list') {
    const items = value.items.flatMap((item) => selectValue(item, policy, warn) ?? []);
    return items.length > 0 ? { ...value, items } : undefined;
  }
  if (!isEncodedData(value.text)) return value;
  warn('metadata_dropped');
  return undefined;
}

/** A property that is repeated keeps its first value. */
function selectFields(properties: XmpProperty[], policy: Policy, warn: Warn): XmpProperty[] {
  const kept = new Map<string, XmpProperty>();
  for (const property of properties) {
    const name = fullName(property);
    if (kept.has(name) || !isWanted(property, policy)) continue;
    const value = name.length <= MAX_NAME_LENGTH ? selectValue(property.value, policy, warn) : warn('metadata_dropped');
    if (value) kept.set(name, { ...property, value });
  }
  return [...kept.values()];
}

/** A panorama's sizes follow a resize. After a crop or a turn the picture is no longer the sphere that they describe. */
function followGeometry(property: XmpProperty, { scale }: OutputDescription): XmpProperty[] {
  if (property.namespace !== Namespace.GPano) return [property];
  if (!scale) return [];
  const name = fullName(property);
  const factor = PANORAMA_ACROSS.includes(name) ? scale.across : PANORAMA_DOWN.includes(name) ? scale.down : undefined;
  if (factor === undefined) return [property];
  const pixels = Math.round(Number(textsOf(property.value)[0]) * factor);
  return Number.isFinite(pixels) ? [{ ...property, value: textValue(String(pixels)) }] : [];
}

export function selectProperties(
  properties: XmpProperty[],
  policy: Policy,
  output: OutputDescription,
  warn: Warn,
): XmpProperty[] {
  return selectFields(properties, policy, warn).flatMap((property) => followGeometry(property, output));
}

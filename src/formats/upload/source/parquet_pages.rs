//! The pages of one Parquet column. The library allocates whatever sizes and counts a page claims,
//! so pages are unpacked here, within the upload's room, and their counts are checked first.

use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::damaged;
use super::room::Room;
use crate::error::{Code, Error, Result};

/// What the library holds for one entry of a dictionary, or one length of a text.
const ENTRY_BYTES: usize = 32;
const LENGTH_BYTES: usize = 4;

pub struct Pages(std::vec::IntoIter<Page>);

impl Pages {
    pub fn unpack(
        file: &Arc<Bytes>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        room: &Room,
    ) -> Result<Self> {
        let as_stored = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED);
        let as_stored = as_stored.build().map_err(broken)?;
        let mut pages = Vec::new();
        for page in
            SerializedPageReader::new(file.clone(), &as_stored, rows, None).map_err(broken)?
        {
            let mut page = page.map_err(broken)?;
            room.take(size_of::<Page>())?;
            let unpack =
                |packed: &Bytes, plain| decompress(chunk.compression(), packed, plain, room);
            let values = match &mut page {
                Page::DictionaryPage { buf, num_values, .. } => {
                    room.take(*num_values as usize * ENTRY_BYTES)?;
                    *buf = unpack(buf, 0)?;
                    0
                }
                Page::DataPage { buf, .. } => {
                    *buf = unpack(buf, 0)?;
                    let levels =
                        buf.first_chunk().filter(|_| chunk.column_descr().max_def_level() > 0);
                    levels.map_or(0, |&length| 4 + u32::from_le_bytes(length) as usize)
                }
                Page::DataPageV2 {
                    buf,
                    def_levels_byte_len,
                    rep_levels_byte_len,
                    is_compressed,
                    ..
                } => {
                    let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                    if *is_compressed {
                        *buf = unpack(buf, levels)?;
                    }
                    levels
                }
            };
            let runs = match page.encoding() {
                Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
                Encoding::DELTA_BYTE_ARRAY => 2,
                _ => 0,
            };
            let mut rest = page.buffer().get(values..).unwrap_or_default();
            for _ in 0..runs {
                let count = skip_deltas(&mut rest).filter(|&count| count <= rows);
                room.take(
                    count.ok_or_else(|| broken("a page miscounts its values"))? * LENGTH_BYTES,
                )?;
            }
            pages.push(page);
        }
        Ok(Self(pages.into_iter()))
    }
}

/// The first `plain` bytes are not compressed.
fn decompress(codec: Compression, page: &Bytes, plain: usize, room: &Room) -> Result<Bytes> {
    let (levels, packed) = page.split_at_checked(plain).ok_or_else(|| broken("a page is cut"))?;
    let mut bytes = levels.to_vec();
    let mut decoder: Box<dyn Read> = match codec {
        Compression::UNCOMPRESSED => return Ok(page.clone()),
        _ if packed.is_empty() => return Ok(page.clone()),
        Compression::SNAPPY => {
            let length = snap::raw::decompress_len(packed).map_err(broken)?;
            room.take(length)?;
            bytes.resize(plain + length, 0);
            snap::raw::Decoder::new().decompress(packed, &mut bytes[plain..]).map_err(broken)?;
            return Ok(bytes.into());
        }
        Compression::GZIP(_) => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
        Compression::ZSTD(_) => Box::new(zstd::Decoder::with_buffer(packed).map_err(broken)?),
        _ => {
            let detail = "this Parquet file's compression is not read; use snappy, zstd or gzip";
            return Err(Code::InvalidFile.because(detail));
        }
    };
    loop {
        match decoder.by_ref().take(1 << 16).read_to_end(&mut bytes).map_err(broken)? {
            0 => return Ok(bytes.into()),
            length => room.take(length)?,
        }
    }
}

/// Passes over integers in the encoding DELTA_BINARY_PACKED, and returns their count.
fn skip_deltas(bytes: &mut &[u8]) -> Option<usize> {
    let mut next = || usize::try_from(varint(bytes)?).ok();
    let (block, miniblocks, count, _first) = (next()?, next()?, next()?, next()?);
    let miniblock = block.checked_div(miniblocks).filter(|&values| values > 0)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        let _least_delta = varint(bytes)?;
        for &bits in bytes.split_off(..miniblocks)? {
            if left > 0 {
                *bytes = bytes.get(miniblock.checked_mul(bits.into())? / 8..).unwrap_or_default();
                left = left.saturating_sub(miniblock);
            }
        }
    }
    Some(count)
}

/// Seven bits a byte, the least significant first.
pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    Some(bytes.split_off(..=last)?.iter().rfold(0, |all, byte| all << 7 | u64::from(byte & 0x7f)))
}

pub fn broken(cause: impl std::fmt::Display) -> Error {
    damaged("Parquet file", cause)
}

impl Iterator for Pages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Ok)
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        Ok(self.0.next())
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        Ok(self.0.as_slice().first().map(|page| PageMetadata {
            num_rows: None,
            num_levels: Some(page.num_values() as usize),
            is_dict: page.is_dictionary_page(),
        }))
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.0.next().map(drop).ok_or_else(|| ParquetError::EOF("no page is left".into()))
    }
}

//! `regrow decode`.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use serde_json::json;

use crate::files::staged::{Staged, is_same_file};
use crate::format::layout::Digest;
use crate::plumbing::arguments::{FolderChoice, is_standard_stream};
use crate::plumbing::buffer::{Buffer, inputs, outputs};
use crate::plumbing::failure::{Context, Exit, Result, ensure};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::{Report, name_shards};
use crate::shards::folder::{Folder, Stripe};
use crate::shards::survey::Survey;

/// Passes the file to `write` in order. Returns the data shards that had to be decoded somewhere.
fn restore(folder: &Folder, mut write: impl FnMut(&[u8]) -> Result + Send) -> Result<Vec<usize>> {
    let (layout, k) = (&folder.layout, folder.layout.k());
    let (mut digest, mut decoded_somewhere) = (Digest::default(), vec![false; k]);
    Pipeline::over(layout, "decoding").run(
        |_: &mut (Stripe, Vec<Buffer>), number| Ok(number < layout.stripes()),
        |(stripe, decoded), number| {
            folder.read(number, k, stripe);
            let missing = stripe.missing();
            ensure!(missing.len() <= layout.n() - k, Unrecoverable, "stripe {number} lacks {}", name_shards(&missing));
            decoded.resize_with(layout.n(), Buffer::default);
            let len = |shard| if shard < k && missing.contains(&shard) { layout.chunk_len(number) } else { 0 };
            layout.code.decode(&inputs(&stripe.chunks), &mut outputs(decoded, len))?;
            for &shard in missing.iter().filter(|&&shard| shard < k) {
                ensure!(
                    stripe.table.matches(shard, &decoded[shard]),
                    Unrecoverable,
                    "stripe {number} of shard {shard} decodes to the wrong checksum"
                );
            }
            Ok(())
        },
        |(stripe, decoded), number| {
            digest.add(&stripe.table);
            let mut left = layout.data_len(number);
            for ((read, decoded), somewhere) in stripe.chunks.iter().zip(decoded).zip(&mut decoded_somewhere) {
                *somewhere |= read.is_empty();
                let chunk = if read.is_empty() { &decoded[..] } else { &read[..] };
                write(&chunk[..left.min(chunk.len())])?;
                left = left.saturating_sub(chunk.len());
            }
            Ok(())
        },
    )?;
    digest.check(&layout.encoding)?;
    Ok((0..k).filter(|&shard| decoded_somewhere[shard]).collect())
}

pub fn decode(choice: &FolderChoice, file: &Path, force: bool) -> Result<Report> {
    let folder = Folder::open(choice)?;
    let is_device = file.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
    let decoded = if is_standard_stream(file) || is_device {
        ensure!(
            force || is_standard_stream(file) || !is_block_device(file),
            Io,
            "{} is a disk; use --force to overwrite it",
            file.display()
        );
        // A stream cannot be taken back, so everything is checked before its first byte.
        Survey::take(&folder)?.failure().map_or(Ok(()), Err)?;
        let mut stream: Box<dyn Write + Send> = match is_standard_stream(file) {
            true => Box::new(std::io::stdout()),
            false => Box::new(File::options().write(true).open(file).on("open", file)?),
        };
        let decoded = restore(&folder, |bytes| stream.write_all(bytes).on("write", file))?;
        stream.flush().on("write", file)?;
        decoded
    } else {
        let is_shard = folder.members.iter().any(|member| is_same_file(&member.path, file));
        ensure!(!is_shard, Usage, "{} is one of the shards", file.display());
        let staged = Staged::new(file, force, folder.model())?;
        let decoded = restore(&folder, |bytes| staged.append(bytes)).or_else(|failure| match failure.exit {
            Exit::Unrecoverable => Err(Survey::take(&folder)?.failure().unwrap_or(failure)),
            _ => Err(failure),
        })?;
        Staged::commit(vec![staged])?;
        decoded
    };

    let file_len = folder.layout.encoding.file_len;
    let warning =
        (!decoded.is_empty()).then(|| format!("had to do without {}; run `regrow repair`", name_shards(&decoded)));
    Ok(Report::new(
        [format!("decoded {file_len} bytes to {}", file.display())].into_iter().chain(warning),
        json!({ "encoding": folder.layout.id(), "file_bytes": file_len, "decoded_shards": decoded }),
    ))
}

fn is_block_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type()))
}

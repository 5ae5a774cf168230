//! The report as one JSON object. Weights and totals are exact, whatever their number of digits,
//! unless they are fractions.

use serde_json::{Number, Value, json};

use super::alphabet::Origin;
use super::bits::digits;
use super::coding::spell;
use super::explanation::{Explanation, Joined};
use super::report::Report;

pub fn of(
    Report {
        explanation,
        encoded,
        decoded,
    }: &Report,
) -> Value {
    let Explanation {
        alphabet,
        optimum,
        codewords,
        costs,
        ..
    } = explanation;
    let has_weights = alphabet.source != Origin::Code;
    let exact = |units: u128| -> Option<Number> {
        alphabet
            .unit
            .json_number(units)
            .parse()
            .ok()
            .filter(|_| has_weights)
    };
    let name = |symbol: usize| -> String { alphabet.symbols[symbol].name() };
    let names = |symbols: &[usize]| -> Vec<String> { symbols.iter().copied().map(name).collect() };

    let symbols = explanation.order().into_iter().map(|symbol| {
        let mut row = json!({
            "symbol": name(symbol),
            "weight": exact(alphabet.symbols[symbol].weight),
            "length": codewords[symbol].as_ref().map(|codeword| codeword.len()),
            "code": explanation.digits(symbol),
        });
        if let (Origin::File, [byte]) = (alphabet.source, &alphabet.symbols[symbol].spelling[..]) {
            row["byte"] = json!(byte);
        }
        row
    });
    let joined = |(node, weight): (Joined, u128)| match node {
        Joined::Symbol(symbol) => json!({ "symbol": name(symbol), "weight": exact(weight) }),
        Joined::Step(step) => json!({ "step": step, "weight": exact(weight) }),
    };
    let merges = optimum
        .merges
        .iter()
        .zip(1..)
        .map(|(merge, step): (_, usize)| {
            let [left, right] = merge.0.map(joined);
            json!({ "step": step, "weight": exact(merge.weight()), "left": left, "right": right })
        });
    let mut object = json!({
        "total_weight": exact(costs.weight),
        "total_bits": exact(costs.total_bits),
        "fixed_bits": exact(costs.fixed_bits()),
        "average_bits": has_weights.then(|| costs.share(costs.total_bits)),
        "entropy_bits": has_weights.then_some(costs.entropy),
        "symbols": symbols.collect::<Value>(),
        "merges": merges.collect::<Value>(),
    });

    if let Some(kraft_sum) = &explanation.kraft_sum {
        let clash = explanation.tree.clash();
        object["prefix_free"] = json!(clash.is_none());
        object["offending_pair"] = json!(clash.map(|pair| names(&pair)));
        object["kraft_sum"] = json!(kraft_sum.value);
        object["optimal_bits"] = json!(exact(costs.optimal_bits));
    }
    if let Some(encoded) = encoded {
        let codewords: Value = encoded
            .symbols
            .iter()
            .map(|&symbol| explanation.digits(symbol))
            .collect();
        object["encoded"] = json!({
            "symbols": names(&encoded.symbols),
            "codewords": codewords,
            "bits": digits(&encoded.bits),
        });
    }
    if let Some(decoded) = decoded {
        let reading = |symbols: &Vec<usize>| json!({ "text": spell(explanation, symbols), "symbols": names(symbols) });
        let readings: Value = decoded.readings.iter().map(reading).collect();
        object["decoded"] = json!({ "readings": readings, "error": decoded.fault });
    }
    object
}
